import type { Audit } from "../studies/audit-judge.js";
import { formatError, formatNumber, formatTable } from "./table.js";

export function formatAudit({ rows, reference, weakOrder, verdict, passed, summary }: Audit): string {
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
  return `${runs}\n\n${findings}\n\n${summary}`;
}
