import { quote } from "../text.js";
import { commentIn } from "./comments.js";
import { OURS } from "./env-strays.js";

/** `NAME=`, also as a shell, cmd or PowerShell would set it. */
export const ASSIGNMENT = /^\s*(?:export\s+|set\s+|\$env:)?([A-Za-z_][\w.-]*)\s*=[ \t]*/i;
/** These may have comments and a shell's line continuations in them. In a password, neither would be one. */
const LISTS_OF_LIMITS = ["REAPER_LIMITS", "REAPER_OVERLOAD_LIMITS"];

type Found = { readonly value: string; readonly lines: number } | { readonly problem: string };

/** One variable's value in a settings file. `lines` run from just after its `=` to the end of the file. */
export function readValue(name: string, lines: readonly string[]): Found {
  const [first = "", ...rest] = lines;
  const next = rest.findIndex((line) => OURS.test(ASSIGNMENT.exec(line)?.[1] ?? ""));
  const following = next < 0 ? rest : rest.slice(0, next);
  const isList = LISTS_OF_LIMITS.includes(name);
  const mark = first.charAt(0);
  if (mark !== '"' && mark !== "'") return readBare(isList ? [first, ...following] : [first]);

  const parts: string[] = [];
  for (const line of [first.slice(1), ...following]) {
    const end = closingQuote(line, mark, isList);
    parts.push(line.slice(0, end));
    if (end !== undefined) return { value: parts.join("\n").replaceAll(`\\${mark}`, mark), lines: parts.length };
  }
  const hasTextAfter = parts.reduce((marks, part) => marks + marksIn(part, mark), 0) % 2 === 1;
  return {
    problem: hasTextAfter
      ? `${quote(name)} has text after its closing quote. Put the whole value between the quotes.`
      : `the quote that opens ${quote(name)} is never closed.`,
  };
}

function readBare(lines: readonly string[]): Found {
  const parts: string[] = [];
  for (const line of lines) {
    const part = line.replace(/(?:^|\s)#.*/, "").trim();
    parts.push(part);
    if (!part.endsWith("\\")) break;
  }
  return { value: parts.join("\n"), lines: parts.length };
}

/** The quote that ends the line, but for a comment or a shell's semicolon. */
function closingQuote(line: string, mark: string, hasComments: boolean): number | undefined {
  const endsQuoteInComment = (end: number): boolean =>
    hasComments && marksIn(commentIn(line.slice(0, end)), mark) % 2 === 1;
  return ["", ";\\s*"]
    .map((semicolon) => line.search(new RegExp(`${mark}\\s*${semicolon}(?:#.*)?$`)))
    .find((end) => end >= 0 && !endsQuoteInComment(end));
}

/** An apostrophe inside a word is no quote. */
function marksIn(text: string, mark: string): number {
  return text.replace(/\\["']|(?<=\w)'(?=\w)/g, "").split(mark).length - 1;
}
