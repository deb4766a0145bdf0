import { isObject, isOverloadWarning, type JsonObject, parseJson } from "../../functions/reaper/index.js";
import { Layouts } from "./layouts.js";
import { withLogFields } from "./log-fields.js";

const AUDIT_KEY = "taskId";
/** The key that every warning about an overload has. */
const WARNING_KEY = "seconds";
const ANY_KEY = new RegExp(`${AUDIT_KEY}|${WARNING_KEY}`);
const NEXT_KEY = new RegExp(ANY_KEY, "g");
/** How far an audit line reaches on either side of that key, however it is quoted. */
const REACH = 32_768;
/** What closes the key shows how the line is quoted: `"` not at all, `\"` in a JSON string, and `""` in a CSV cell. */
const CLOSING_QUOTE = /[\\"]{0,7}"(?=\s*:)/y;
const JSON_STRING = /[^"\\\n]*(?:\\.[^"\\\n]*)*/y;
const CSV_CELL = /[^"]*(?:""[^"]*)*/y;
/** Strings, and all else up to the next brace. */
const UP_TO_BRACE = /[^"{}]*(?:"[^"\\\n]*(?:\\.[^"\\\n]*)*"[^"{}]*)*/y;
const QUOTE_BYTE = 0x22;
const SPACE = /(?:\s|\\+[nrt])*/y;
/** Other objects that a log shipper may have put into a line, before its `taskId`. */
const MAX_NESTED = 4;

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
  /** How many objects with a `taskId` could not be read. */
  damaged = 0;
  #text = "";
  #position = 0;
  readonly #layouts = new Layouts();

  constructor(private readonly take: (value: JsonObject) => void) {}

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
    for (let at = keyAfter(text, this.#position); at >= 0 && at < until; at = keyAfter(text, this.#position)) {
      const key = text.startsWith(AUDIT_KEY, at) ? AUDIT_KEY : WARNING_KEY;
      const found = objectAround(text, at, key, this.#layouts);
      // What a caller sent may look like a line itself, so nothing inside one is searched. A wrapper has no caller.
      const isOwn =
        found?.value &&
        (found.value.caller !== undefined || (found.value.level === "WARN" && isOverloadWarning(found.value)));
      this.#position = isOwn ? Math.max(found.end, at + 1) : at + key.length;
      if (found?.value) this.take(withLogFields(found.value, text, found));
      else if (found && key === AUDIT_KEY) this.damaged += 1;
    }
    this.#position = Math.max(this.#position, until);
  }
}

/** Several times as quick as `indexOf`, which stops at every `t`. */
function keyAfter(text: string, from: number): number {
  NEXT_KEY.lastIndex = from;
  return NEXT_KEY.exec(text)?.index ?? -1;
}

/** Undefined where the word is no key. */
function objectAround(text: string, at: number, key: string, layouts: Layouts): Found | undefined {
  const quote = text.slice(at + key.length, endOf(CLOSING_QUOTE, text, at + key.length));
  if (!quote || !text.endsWith(quote, at)) return undefined;
  let start = at;
  for (let nested = 0; nested <= MAX_NESTED; nested++) {
    start = openingBefore(text, start, quote, at - REACH);
    if (start < 0) break;
    const known = layouts.parse(text, start, quote);
    if (known && known.end > at) return { value: known.value, start, end: known.end };
    const { json, end } = objectFrom(text, start, quote);
    const value = end > at && json?.includes(key) ? parseJson(json) : undefined;
    if (!isObject(value) || !(key in value)) continue;
    if (quote !== '"') layouts.learn(value, text, start, quote);
    return { value, start, end };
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
