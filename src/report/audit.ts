import type { Audit, LawAudit } from "../studies/audit-judge.js";
import { formatError, formatNumber, formatTable } from "./table.js";

function binsTable({ bins }: LawAudit): string {
  const percent = (share: number): string => `${(100 * share).toFixed(3)}%`;
  return formatTable([
    ["above", "up to", "grid", "samples", "z", ""],
    ...bins.map(({ from, to, expected, observed, z }) => [
      from ?? undefined,
      to ?? undefined,
      percent(expected),
      percent(observed),
      z.toFixed(1),
      (z > 0 ? "+" : "-").repeat(Math.min(Math.floor(Math.abs(z)), 30)),
    ]),
  ]);
}

export function formatAudit({ rows, reference, weakOrder, law, verdict, passed, summary }: Audit): string {
  const given = (["label", "steps", "paths"] as const).filter((key) => rows.some((row) => row[key] !== undefined));
  const runs = formatTable([
    [...given, "estimate", "standard error", "error", "z"],
    ...rows.map((row) => [
      ...given.map((key) => row[key]?.toString()),
      row.estimate,
      formatError(row.standardError),
      formatError(row.error),
      row.z.toFixed(1),
    ]),
  ]);
  const findings = formatTable([
    ["grid", `${formatNumber(reference.value)} ± ${formatError(reference.errorEstimate)}`],
    ...(weakOrder ? [["weak order", weakOrder.value.toFixed(2)]] : []),
    ["verdict", `${verdict} (${passed ? "pass" : "fail"})`],
  ]);
  return [runs, ...(law ? [binsTable(law)] : []), findings, summary].join("\n\n");
}
