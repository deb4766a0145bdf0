import { kindOfPattern } from "../query-string.js";
import { NotUnderstood } from "./bounds.js";
import { undated } from "./indices.js";
import { SIGNS } from "./ranges.js";
import type { Reading } from "./reading.js";
import { readTerm } from "./terms.js";

const STRING = String.raw`'[^'\\]*(?:(?:\\.|'')[^'\\]*)*'?|"[^"\\]*(?:\\.[^"\\]*)*"?`;
const INDEX = String.raw`(?:"[^"]{0,512}"|\x60[^\x60]{0,512}\x60|[^\s,|()"\x60]{1,512})`;
const SOURCES = String.raw`\b(?:from\s+|(?:source|index)\s{0,9}=\s{0,9})(?<sources>${INDEX}(?:\s{0,9},\s{0,9}${INDEX})*)`;
const AGO = String.raw`\s{0,9}-\s{0,9}(?:interval\s{1,9})?'?(?<amount>\d{1,9})'?\s{0,9}(?<unit>[a-z]{1,9})`;
const NOW = String.raw`(?<now>\b(?:now\(\)|current_timestamp(?:\(\))?)(?:${AGO})?)`;
const LITERAL = String.raw`(?<literal>${STRING}|-?\d[\w.]*)`;
const TOKEN = new RegExp(String.raw`${SOURCES}|${NOW}|${LITERAL}|\x60[^\x60]*\x60?|[\w@][\w@.]*|[<>!=]=|<>|\S`, "gis");
const COMPARISON = /^(?:[<>]=?|[=!]?=|<>|:|r?like|regexp?|in|between)$/;
const LIMITS = new Set(["limit", "head", "tail", "top"]);
/** Literals that are compared with no column are names by their place. Those past this one share a name. */
const LITERALS_APART = 16;

interface Comparison {
  readonly column: string;
  sign: string;
}

/** Reads SQL, EQL, ES|QL or PPL by its literals and what they are compared with, and returns its shape. */
export function readStatement(reading: Reading, text: string, showsIndices: boolean): string {
  reading.budget.spendOn(text);
  reading.size("length", "the query", text.length);
  // Without a parser, no range can be known to bind the whole query if it has alternatives.
  const scope = /\b(?:or|not|case|union)\b/i.test(text) ? "may" : "must";
  const shape: string[] = [];
  let comparison: Comparison | undefined;
  let [previous, literals, hasSources] = ["", 0, showsIndices];
  for (const { 0: token, groups = {} } of text.matchAll(TOKEN)) {
    const word = token.toLowerCase();
    // SQL puts a column in double quotes, where the others put a string.
    const isColumn = token.startsWith('"') && !comparison && previous !== "(" && previous !== ",";
    const value = groups.now ? dateMath(groups) : isColumn ? undefined : groups.literal?.replace(/^["']|["']$/g, "");
    if (groups.sources) {
      const names = groups.sources.split(",").map((name) => undated(name.trim()));
      reading.size("indices", "", names.length);
      shape.push(`from ${[...new Set(names)].sort()}`);
      hasSources = true;
    } else if (value === undefined) {
      if (COMPARISON.test(word)) comparison = { column: columnOf(reading, shape), sign: word };
      else if (!continues(comparison, word)) comparison = undefined;
      if (word !== "," || shape.at(-1) !== "?") shape.push(/^[a-z]+$/.test(word) ? word : token);
    } else {
      if (LIMITS.has(previous)) reading.size("hits", "", Number(value));
      else if (comparison) compare(reading, comparison, value, scope);
      else reading.name("option", `literal ${Math.min(++literals, LITERALS_APART)}`, value);
      if (shape.at(-1) !== "?") shape.push("?");
      if (comparison?.sign === "between") comparison.sign = "and";
      else if (comparison?.sign !== "in") comparison = undefined;
    }
    previous = word;
  }
  if (!hasSources) throw new NotUnderstood();
  return shape.join(" ");
}

/** Whether a word may stand between a sign and its literal, as in `IN (1, 2)` and `> TO_DATETIME("…")`. */
function continues(comparison: Comparison | undefined, word: string): boolean {
  if (word === "and") return comparison?.sign === "and";
  return /^(?:[(,~]|cast|timestamp|date|datetime|to_datetime)$/.test(word);
}

function columnOf(reading: Reading, shape: readonly string[]): string {
  const column = shape.at(shape.at(-1) === "not" ? -2 : -1) ?? "";
  return /^[\w@"`]/.test(column) ? reading.field(column.replace(/["`]/g, "")) : "an expression";
}

function compare(reading: Reading, { column, sign }: Comparison, value: string, scope: "must" | "may"): void {
  const bound = sign === "between" ? "gte" : sign === "and" ? "lte" : SIGNS[sign];
  if (bound) reading.range(column, { [bound]: value }, scope);
  else if (/^r(?:like|egexp?)$/.test(sign)) readTerm(reading, column, "regex", value, "must");
  else if (sign === "like" || sign === ":") {
    const pattern = value.replaceAll("%", "*");
    readTerm(reading, column, kindOfPattern(pattern), pattern, "must");
  } else reading.name("value", column, value);
  if (sign === "in") reading.size("list", column, 1);
}

/** `NOW() - INTERVAL 30 DAYS` is `now-30d`. */
function dateMath({ amount, unit = "" }: Record<string, string | undefined>): string {
  if (amount === undefined) return "now";
  if (/^(?:ms|milli)/i.test(unit)) return `now-${Math.round(Number(amount) / 1000)}s`;
  return `now-${amount}${/^mo/i.test(unit) ? "M" : unit.charAt(0).toLowerCase()}`;
}
