import type { Kind } from "../actions.js";
import { MORE, type Outline, VALUE } from "./outline.js";

const RAW = `""".*?(?:"{3,5}|$)`;
const escaping = (quote: string): string => String.raw`${quote}(?:[^${quote}\\]|\\.)*(?:${quote}|\\?$)`;
/** Whether a backslash escapes a quote depends on the server, so such a string does not match, and ends the shape. */
const unambiguous = (quote: string): string => String.raw`${quote}(?:[^${quote}\\]|\\(?!${quote}))*${quote}`;

function tokens(lineComment: string, ...strings: string[]): RegExp {
  const parts = [
    // Comments nest on some servers and not on others, so one that holds another does not match either.
    String.raw`(?<space>\s+|${lineComment}[^\r\n]*|/\*(?:(?!/\*).)*?\*/)`,
    String.raw`(?<value>${strings.join("|")}|\.?\d[\w.]*|(?:true|false)\b)`,
    String.raw`(?<word>[\p{L}_@][\p{L}\p{M}\p{N}_@.]*)`,
    "`(?<quoted>[^`]*)`",
    String.raw`(?<mark>(?!/\*)[-+*/%=!<>(),.|:;~?&^[\]{}])`,
  ];
  return new RegExp(parts.join("|"), "gisuy");
}

const ESCAPING = tokens("//", RAW, escaping('"'), escaping("'"));
const TOKENS: Partial<Record<Kind, RegExp>> = {
  esql: ESCAPING,
  eql: ESCAPING,
  sql: tokens("--", unambiguous("'"), unambiguous('"')),
  ppl: tokens("//", unambiguous("'"), unambiguous('"')),
};

/** In PPL's `search` command a value needs no quotes, so there a word is shown only in these places. */
const PPL_WORD = /^(?:PPL|search|and|or|not|in)$/i;
const PPL_AFTER_FIELD = /^\s*(?:[=<>]|!=|in\s*\()/i;
const PPL_BEFORE_INDEX = /\b(?:source|index) ?= ?[^\s=]*$/i;

/** An SQL, EQL, ES|QL or PPL query without its comments and literals. It ends with `…` where it cannot be read on. */
export function statementShape(outline: Outline, whole: string, kind: Kind): string {
  const pattern = TOKENS[kind];
  if (!pattern) return VALUE;
  const text = outline.take(whole);
  const shown: string[] = [];
  let end = 0;
  let mayBeValue = kind === "ppl";
  for (const { 0: token, groups = {} } of text.matchAll(pattern)) {
    end += token.length;
    const { space, value, mark } = groups;
    const name = groups.word ?? groups.quoted;
    if (kind === "ppl" && (mark === "|" || mark === "[" || /^(?:search|source|index)$/i.test(token)))
      mayBeValue = mark !== "|";
    const isBareValue = name !== undefined && mayBeValue && !isPplName(name, shown, text.slice(end, end + 20));
    if (value !== undefined || isBareValue) shown.push(outline.hide(name ?? token.slice(1, -1)));
    else if (name !== undefined) shown.push(outline.field(name));
    else if (space === undefined || shown.at(-1) !== " ") shown.push(mark ?? " ");
  }
  // A list of 3 values has the shape of a list of 300.
  const shape = shown.join("").replace(/\?(?:(?: ?, ?-?)?\?)+/g, VALUE);
  return `${shape}${end < whole.length ? MORE : ""}`.trim();
}

function isPplName(word: string, before: readonly string[], after: string): boolean {
  return PPL_WORD.test(word) || PPL_AFTER_FIELD.test(after) || PPL_BEFORE_INDEX.test(before.slice(-12).join(""));
}
