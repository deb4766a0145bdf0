import type { ExitStatus } from "./session.js";

/** Takes the exit status of the command that ran. */
export type Finish = (status: ExitStatus) => void;

/** The end of a command's help. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  search-reaper ${line}`).join("\n")}`;
}
