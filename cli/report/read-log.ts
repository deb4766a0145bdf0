import { createReadStream } from "node:fs";
import { count, type Digest, printable, type Warn } from "../../functions/reaper/index.js";
import { UsageError } from "../session.js";
import { Scanner } from "./scanner.js";
import { textOf } from "./text-stream.js";

export const STANDARD_INPUT = "-";

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "this user has no right to read it",
  Z_BUF_ERROR: "it is gzipped, and cut short",
  Z_DATA_ERROR: "it is gzipped, and damaged",
};

/** Gives the digest every audit line of a file. Returns how many there were. */
export async function readLog(path: string, digest: Digest, warn: Warn): Promise<number> {
  const name = path === STANDARD_INPUT ? "Standard input" : `"${printable(path)}"`;
  let lines = 0;
  let isBlank = true;
  const scanner = new Scanner((value) => {
    if (digest.add(value)) lines += 1;
  });
  try {
    for await (const piece of textOf(path === STANDARD_INPUT ? process.stdin : createReadStream(path))) {
      isBlank &&= piece.trim() === "";
      scanner.write(piece);
    }
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code ? new UsageError(`${name} cannot be read: ${CAUSES[code] ?? code}.`) : error;
  }
  scanner.end();

  if (scanner.damaged > 0)
    warn(`${name} has ${count(scanner.damaged, "line")} with a taskId but no whole JSON, which cannot be counted.`);
  else if (lines === 0 && !isBlank)
    warn(`${name} has no audit line. They are JSON: run reap with --json, and export @message from Logs Insights.`);
  return lines;
}
