import { tidy } from "../functions/reaper/index.js";
import { given, refuse } from "./arguments.js";
import type { ExitStatus } from "./session.js";

/** Takes the exit status of the command that ran. */
export type Finish = (status: ExitStatus) => void;

/** The end of a command's help. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  search-reaper ${line}`).join("\n")}`;
}

/** An unset shell variable in `--url "$URL"` must not fall back on some other cluster or policy. */
function filled(value: string): string {
  return tidy(value) ? given(value) : refuse("It cannot be blank.");
}

/** Reads a flag of which two different values cannot both hold. */
export function single(value: string, earlier: string | undefined): string {
  return earlier === undefined || earlier === value ? filled(value) : refuse("It can be given only once.");
}

/** Reads a flag with limits. Given again, it adds to them. */
export function added(value: string, earlier: string | undefined): string {
  return earlier === undefined ? filled(value) : `${tidy(earlier)}\n${tidy(filled(value))}`;
}
