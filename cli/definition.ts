import { InvalidArgumentError } from "commander";
import { tidy } from "../functions/reaper/index.js";
import type { ExitStatus } from "./session.js";

/** Takes the exit status of the command that ran. */
export type Finish = (status: ExitStatus) => void;

/** The end of a command's help. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  search-reaper ${line}`).join("\n")}`;
}

/** An unset shell variable in `--url "$URL"` must not fall back on some other cluster or policy. */
function given(value: string): string {
  if (!tidy(value)) throw new InvalidArgumentError("It cannot be blank.");
  // Unquoted, it leaves the next flag to be taken for the value, and that may be --dry-run.
  if (value.startsWith("--")) throw new InvalidArgumentError("Its value is missing.");
  return value;
}

/** Reads a flag of which two different values cannot both hold. */
export function single(value: string, earlier: string | undefined): string {
  if (earlier !== undefined && earlier !== value) throw new InvalidArgumentError("It can be given only once.");
  return given(value);
}

/** Reads a flag with limits. Given again, it adds to them. */
export function added(value: string, earlier: string | undefined): string {
  return earlier === undefined ? given(value) : `${tidy(earlier)}\n${tidy(given(value))}`;
}
