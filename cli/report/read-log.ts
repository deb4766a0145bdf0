import { createReadStream } from "node:fs";
import { count, type JsonObject, printable, type Warn } from "../../functions/reaper/index.js";
import { UsageError } from "../session.js";
import { AUDIT_KEY, Scanner } from "./scanner.js";
import { textOf } from "./text-stream.js";

export const STANDARD_INPUT = "-";

/** The lines that a command reads: their key for the scanner, and what to call one. */
export interface Wanted {
  readonly key: string;
  readonly noun: string;
}

export const AUDIT_LINES: Wanted = { key: AUDIT_KEY, noun: "audit line" };

/** Any line of the reaper's JSON, however it is quoted. A log of those with no audit line is of a quiet time. */
const OWN_LINE = /level[\\"]+:\s*[\\"]+(?:INFO|WARN|ERROR)/i;
/** What `journalctl -o json` leaves of a line of over 4,096 bytes. */
const LEFT_OUT = /"MESSAGE"\s*:\s*null/;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "this user has no right to read it",
  Z_BUF_ERROR: "it is gzipped, and cut short",
  Z_DATA_ERROR: "it is gzipped, and damaged",
};

/** Gives `reader` each of the reaper's objects in the log. Returns how many of them it counted. */
export async function readLog(
  path: string,
  reader: { add(value: JsonObject): boolean | "damaged" },
  warn: Warn,
  { key, noun }: Wanted = AUDIT_LINES,
): Promise<number> {
  const name = path === STANDARD_INPUT ? "Standard input" : `"${printable(path)}"`;
  let [lines, damaged] = [0, 0];
  let [isBlank, hasOwnLines, hasLeftOut, hasMisread, previous] = [true, false, false, false, ""];
  // What the key becomes when UTF-8 follows an unended line of UTF-16, from an even byte or an odd one.
  const misread = [`"${key}"`, `${key}"`].map((text) => Buffer.from(text).toString("utf16le").slice(0, 3));
  const scanner = new Scanner((value, foundBy) => {
    const added = value ? reader.add(value) : foundBy === key && "damaged";
    if (added === "damaged") damaged += 1;
    else if (added) lines += 1;
  });
  try {
    for await (const piece of textOf(path === STANDARD_INPUT ? process.stdin : createReadStream(path))) {
      isBlank &&= piece.trim() === "";
      hasOwnLines ||= OWN_LINE.test(piece);
      previous = previous.slice(-20) + piece;
      hasLeftOut ||= LEFT_OUT.test(previous);
      hasMisread ||= misread.some((text) => previous.includes(text));
      scanner.write(piece);
    }
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code ? new UsageError(`${name} cannot be read: ${CAUSES[code] ?? code}.`) : error;
  }
  scanner.end();

  if (hasLeftOut)
    warn(`${name} lacks its longest lines, which journalctl left out. Export it with: journalctl --all -o json`);
  if (hasMisread) warn(`${name} changes from UTF-16 to UTF-8 within a line, so some lines cannot be counted.`);
  if (damaged > 0)
    warn(`${name} has ${count(damaged, "line")} with a ${key} but no whole JSON, which cannot be counted.`);
  else if (isBlank) warn(`${name} is empty. If a command was to write it, check that it worked.`);
  else if (lines === 0 && !hasOwnLines)
    warn(`${name} has no ${noun}. They are JSON: run reap with --json, and export @message from Logs Insights.`);
  return lines;
}
