import { type Command, Option } from "commander";
import { type ChainFileOptions, readChain } from "../io/chain.js";
import { readLoneDate } from "../io/dates.js";
import { type ChainFit, type ChainOptions, fitChain } from "../market/fit.js";
import { OccupiedError } from "../problem/errors.js";
import { numberFlag } from "./flags.js";
import { addDateOrderFlag, addDecimalFlag } from "./table-flags.js";

export type ChainFlags = ChainFileOptions & ChainOptions;

/** Adds the flags that say how a chain is read and fitted. */
export function addChainFlags(command: Command): Command {
  command
    .option("--as-of <date>", "the day of the quotes (default: the file's)")
    .option("--underlying <name>", "the ticker to read, where the file holds several")
    .option("--expiry <date>", "the expiry of a file that has no column for it")
    .addOption(new Option("--expiry-unit <unit>", "the unit of times to expiry").choices(["days", "months", "years"]))
    .addOption(new Option("--exercise <style>", "(default: read off the quotes)").choices(["european", "american"]))
    .option("--ex-dividend <dates>", "for American quotes, such as 2024-02-09,2024-05-10", (text) => text.split(","))
    .addOption(
      new Option("--premium-unit <unit>", "(default: read off the quotes)").choices(["currency", "underlying"]),
    )
    .option("--strike-scale <factor>", "multiplies strikes, as 0.001 does thousandths", numberFlag("--strike-scale"))
    .option("--spot <price>", "the spot (default: the file's, or read off the forwards)", numberFlag("--spot"))
    .option("--rate <rate>", "a flat rate (default: from put-call parity)", numberFlag("--rate"))
    .option(
      "--dividend-yield <yield>",
      "for volatilities, or a chain with no call and put at one strike",
      numberFlag("--dividend-yield"),
    )
    .option("--min-strikes <count>", "drop expiries with fewer strikes (default: 5)", numberFlag("--min-strikes"));
  addDecimalFlag(addDateOrderFlag(command));
  return command;
}

export async function fitChainFile(file: string, flags: ChainFlags): Promise<ChainFit> {
  const { asOf, underlying, expiry, expiryUnit, dateOrder, decimal } = flags;
  const { spot, rate, dividendYield, minStrikes, exercise, premiumUnit, strikeScale } = flags;
  const exDividend = flags.exDividend?.map((date) => readLoneDate(date, "--ex-dividend", dateOrder));
  const chain = await readChain(file, { asOf, underlying, expiry, expiryUnit, dateOrder, decimal });
  return fitChain(chain, {
    spot,
    rate,
    dividendYield,
    minStrikes,
    exercise,
    exDividend,
    premiumUnit,
    strikeScale,
  });
}

/** Names the flag, where the library names its option. */
export function asFlagError(error: unknown): never {
  const field = error instanceof OccupiedError && /^(?:options|swap|surface)\.(\w+(?:\[\d+\])?)$/.exec(error.path)?.[1];
  if (!field) throw error;
  const { code, reason, remedy, received } = error;
  const flag = `--${field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  throw new OccupiedError(code, flag, reason.replace("swap.", "--"), remedy, received);
}
