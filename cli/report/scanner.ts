import type { JsonObject } from "../../functions/reaper/index.js";
import { isObject, isOverloadWarning, LOAD_KEY, parseJson } from "../../functions/reaper/index.js";
import { withLogFields } from "./log-fields.js";

export const AUDIT_KEY = "taskId";
/** The key that every warning about an overload has. */
const WARNING_KEY = "seconds";
const ANY_KEY = new RegExp([AUDIT_KEY, WARNING_KEY, LOAD_KEY].join("|"));
const NEXT_KEY = new RegExp(ANY_KEY, "g");
/** How far a line reaches on either side of that key, however it is quoted. */
const REACH = 32_768;
/** What closes the key shows how the line is quoted: `"` not at all, `\"` in a JSON string, and `""` in a CSV cell. */
const CLOSING_QUOTE = /[\\"]{0,7}"(?=\s*:)/y;
const JSON_STRING = /[^"\\\n]*(?:\\.[^"\\\n]*)*/y;
const CSV_CELL = /[^"]*(?:""[^"]*)*/y;
/** Strings, and all else up to the next brace. */
const UP_TO_BRACE = /[^"{}]*(?:"[^"\\\n]*(?:\\.[^"\\\n]*)*"[^"{}]*)*/y;
const QUOTE_BYTE = 0x22;
const SPACE = /(?:\s|\\+[nrt])*/y;
/** Other objects before a line's key: those that a log shipper adds, and a `Load` line's groups if it sorts the keys. */
const MAX_NESTED = 32;

interface Found {
  /** Undefined when it is cut short or is not JSON. */
  readonly value: JsonObject | undefined;
  readonly start: number;
  readonly end: number;
}

/**
 * Finds the JSON objects that have one of those keys in a text that comes in pieces. It reads outwards from that key, and so
 * needs to know nothing of what a log viewer put around them, or of whether they fill one line, many, or part of one.
 */
export class Scanner {
  #text = "";
  #position = 0;

  /** `take` gets no value for an object that could not be read. */
  constructor(private readonly take: (value: JsonObject | undefined, key: string) => void) {}

  write(piece: string): void {
    // A step at a time, since Node takes fresh memory from the system for each text of over 128 KB.
    for (let at = 0; at < piece.length; at += REACH) {
      this.#text += piece.slice(at, at + REACH);
      if (this.#text.length < 3 * REACH) continue;
      this.#scan(this.#text.length - REACH);
      const dropped = this.#text.length - 2 * REACH;
      this.#text = this.#text.slice(dropped);
      this.#position -= dropped;
    }
  }

  end(): void {
    this.#scan(this.#text.length);
  }

  #scan(until: number): void {
    const text = this.#text;
    for (let next = keyAfter(text, this.#position); next && next.index < until; next = keyAfter(text, this.#position)) {
      const { 0: key, index: at } = next;
      const found = objectAround(text, at, key);
      // What a caller sent may look like a line itself, so nothing inside one is searched.
      this.#position = found?.value && isOwnLine(found.value) ? Math.max(found.end, at + 1) : at + key.length;
      if (found) this.take(found.value && withLogFields(found.value, text, found), key);
    }
    this.#position = Math.max(this.#position, until);
  }
}

/** False for what a log shipper has wrapped around one. */
function isOwnLine(value: JsonObject): boolean {
  return value.caller !== undefined || LOAD_KEY in value || (value.level === "WARN" && isOverloadWarning(value));
}

function keyAfter(text: string, from: number): RegExpExecArray | null {
  NEXT_KEY.lastIndex = from;
  return NEXT_KEY.exec(text);
}

/** Undefined where the word is no key. */
function objectAround(text: string, at: number, key: string): Found | undefined {
  const quote = text.slice(at + key.length, endOf(CLOSING_QUOTE, text, at + key.length));
  if (!quote || !text.endsWith(quote, at)) return undefined;
  let start = at;
  for (let nested = 0; nested <= MAX_NESTED; nested++) {
    start = openingBefore(text, start, quote, at - REACH);
    if (start < 0) break;
    const { json, end } = objectFrom(text, start, quote);
    const value = end > at && json?.includes(key) ? parseJson(json) : undefined;
    if (isObject(value) && key in value) return { value, start, end };
  }
  return { value: undefined, start: at, end: at };
}

/** The last brace before `before` that a key follows, with this quote. A brace in a string has another, or none. */
function openingBefore(text: string, before: number, quote: string, earliest: number): number {
  const from = Math.max(0, earliest);
  const near = text.slice(from, before);
  for (let at = near.lastIndexOf("{"); at >= 0; at = at === 0 ? -1 : near.lastIndexOf("{", at - 1)) {
    const key = endOf(SPACE, text, from + at + 1);
    if (text.startsWith(quote, key) && /[\w@]/.test(text.charAt(key + quote.length))) return from + at;
  }
  return -1;
}

function objectFrom(text: string, start: number, quote: string): { json: string | undefined; end: number } {
  if (quote === '"') {
    const end = endOfObject(text, start);
    return { json: end > start ? text.slice(start, end) : undefined, end };
  }
  const isCell = quote.endsWith('""');
  const unquoted = (quoted: string): string => (isCell ? undoubled(quoted) : String(parseJson(`"${quoted}"`) ?? ""));
  const quoted = text.slice(start, endOf(isCell ? CSV_CELL : JSON_STRING, text, start));
  const innerQuote = quote.length === 2 ? '"' : unquoted(quote);
  if (!innerQuote) return { json: undefined, end: -1 };
  const plain = unquoted(quoted);
  const { json, end } = objectFrom(plain, 0, innerQuote);
  // One string may hold several lines, so the end is that of this object, once it is quoted again.
  const isAlone = json !== undefined && !ANY_KEY.test(plain.slice(end));
  const quotedAgain = (part: string): string =>
    isCell ? part.replaceAll('"', '""') : JSON.stringify(part).slice(1, -1);
  return { json, end: start + (isAlone ? quoted : quotedAgain(plain.slice(0, Math.max(0, end)))).length };
}

/** With `"` for each `""`. A line has some sixty, and `replaceAll` would take as long as all the rest of its reading. */
function undoubled(cell: string): string {
  const bytes = Buffer.from(cell);
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] ?? 0;
    bytes[length++] = byte;
    if (byte === QUOTE_BYTE && bytes[at + 1] === QUOTE_BYTE) at++;
  }
  return bytes.toString("utf8", 0, length);
}

/** Just after the brace that closes the one at `start`, or -1. */
function endOfObject(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < start + 2 * REACH; at = endOf(UP_TO_BRACE, text, at + 1)) {
    if (text[at] !== "{" && text[at] !== "}") break;
    depth += text[at] === "{" ? 1 : -1;
    if (depth === 0) return at + 1;
  }
  return -1;
}

/** Where the match that starts at `at` ends. With no match, that is `at`. */
function endOf(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : at;
}
