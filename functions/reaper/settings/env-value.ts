import { quote } from "../text.js";
import { commentIn } from "./comments.js";
import { OURS } from "./env-strays.js";

/** `NAME=`, also as a shell, cmd or PowerShell would set it. */
export const ASSIGNMENT = /^\s*(?:export\s+|set\s+|\$env:)?([A-Za-z_][\w.-]*)\s*=[ \t]*/i;
/** These may have comments and a shell's line continuations in them. In a password, neither would be one. */
const LISTS_OF_LIMITS = ["REAPER_LIMITS", "REAPER_OVERLOAD_LIMITS"];
/** What may follow a closing quote. */
const BARE_END = /\s*(?:#.*)?$/;
const SEMICOLON = /\s*;\s*(?:#.*)?$/;

type Found = { readonly value: string; readonly lines: number } | { readonly problem: string };

/** One variable's value in a settings file. `lines` run from just after its `=` to the end of the file. */
export function readValue(name: string, lines: readonly string[]): Found {
  const [first = "", ...rest] = lines;
  const next = rest.findIndex((line) => OURS.test(ASSIGNMENT.exec(line)?.[1] ?? ""));
  const following = next < 0 ? rest : rest.slice(0, next);
  const isList = LISTS_OF_LIMITS.includes(name);
  const mark = first.charAt(0);
  if (mark !== '"' && mark !== "'") return readBare(isList ? [first, ...following] : [first]);

  const inner = [first.slice(1), ...following];
  // Another program's value may be code, with a line that ends in `";`, so there a semicolon is tried last.
  for (const endings of OURS.test(name) ? [[BARE_END, SEMICOLON]] : [[BARE_END], [SEMICOLON]]) {
    for (const [index, line] of inner.entries()) {
      const end = closingQuote(line, mark, endings, isList);
      if (end === undefined) continue;
      const value = [...inner.slice(0, index), line.slice(0, end)].join("\n");
      return { value: value.replaceAll(`\\${mark}`, mark), lines: index + 1 };
    }
  }
  const hasTextAfter = marksIn(inner.join("\n"), mark) % 2 === 1;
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

function closingQuote(
  line: string,
  mark: string,
  endings: readonly RegExp[],
  hasComments: boolean,
): number | undefined {
  const endsQuoteInComment = (end: number): boolean =>
    hasComments && marksIn(commentIn(line.slice(0, end)), mark) % 2 === 1;
  return endings
    .map(({ source }) => line.search(new RegExp(mark + source)))
    .find((end) => end >= 0 && !endsQuoteInComment(end));
}

/** An apostrophe inside a word is no quote. */
function marksIn(text: string, mark: string): number {
  return text.replace(/\\["']|(?<=\w)'(?=\w)/g, "").split(mark).length - 1;
}
