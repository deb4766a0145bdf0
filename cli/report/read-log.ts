import { createReadStream } from "node:fs";
import { count, type Digest, printable, type Warn } from "../../functions/reaper/index.js";
import { UsageError } from "../session.js";
import { Scanner } from "./scanner.js";
import { textOf } from "./text-stream.js";

export const STANDARD_INPUT = "-";

/** Any line of the reaper's JSON, however it is quoted. A log of those with no audit line is of a quiet time. */
const OWN_LINE = /level[\\"]+:\s*[\\"]+(?:INFO|WARN|ERROR)/i;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "this user has no right to read it",
  Z_BUF_ERROR: "it is gzipped, and cut short",
  Z_DATA_ERROR: "it is gzipped, and damaged",
};

/** Gives the digest every audit line and every warning about an overload. Returns how many audit lines there were. */
export async function readLog(path: string, digest: Digest, warn: Warn): Promise<number> {
  const name = path === STANDARD_INPUT ? "Standard input" : `"${printable(path)}"`;
  let lines = 0;
  let [isBlank, hasOwnLines] = [true, false];
  const scanner = new Scanner((value) => {
    if (digest.add(value)) lines += 1;
  });
  try {
    for await (const piece of textOf(path === STANDARD_INPUT ? process.stdin : createReadStream(path))) {
      isBlank &&= piece.trim() === "";
      hasOwnLines ||= OWN_LINE.test(piece);
      scanner.write(piece);
    }
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code ? new UsageError(`${name} cannot be read: ${CAUSES[code] ?? code}.`) : error;
  }
  scanner.end();

  if (scanner.damaged > 0)
    warn(`${name} has ${count(scanner.damaged, "line")} with a taskId but no whole JSON, which cannot be counted.`);
  else if (isBlank) warn(`${name} is empty. If a command was to write it, check that it worked.`);
  else if (lines === 0 && !hasOwnLines)
    warn(`${name} has no audit line. They are JSON: run reap with --json, and export @message from Logs Insights.`);
  return lines;
}
