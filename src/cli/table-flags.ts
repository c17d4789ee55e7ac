import { type Command, Option } from "commander";
import { requireIncreasing } from "../problem/schedule.js";
import { numberFlag } from "./flags.js";

/** Adds `--decimal`, which every command that reads a table has. */
export function addDecimalFlag(command: Command): Command {
  const help = "the decimal mark, where the table could be read both ways";
  return command.addOption(new Option("--decimal <mark>", help).choices(["point", "comma"]));
}

/** Adds `--date-order`, for a table of dates. */
export function addDateOrderFlag(command: Command): Command {
  const help = "the order in dates such as 01/02/2024, where the table does not settle it";
  return command.addOption(new Option("--date-order <order>", help).choices(["dmy", "mdy", "ymd"]));
}

/** Reads `90,100,110`. */
export function readEdges(text: string): number[] {
  const edges = text.split(",").map(numberFlag("--edges"));
  requireIncreasing(edges, "--edges");
  return edges;
}
