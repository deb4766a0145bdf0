import type { Request } from "./description.js";
import { FIELD_KEYS } from "./fingerprint.js";
import { hashOf } from "./values/digest.js";

/** A server escapes the quotes inside a value, so this matches only keys. Lists under `FIELD_KEYS` stay, for the fingerprint. */
const LIST_START = new RegExp(
  String.raw`"(?:terms|ids)":\{"(?!(?:${[...FIELD_KEYS].join("|")})")[^"\\]{1,512}":\[`,
  "g",
);
/** The values read at once. That, and the escapes in a value, are bounded to keep a regular expression within its stack. */
const STEP = 100;
const VALUE = String.raw`(?:"[^"\\]*(?:\\.[^"\\]*){0,1000}"|[\w.+-]+)`;
const VALUES = new RegExp(`(?:${VALUE},){${STEP}}`, "y");
const LAST_VALUES = new RegExp(`(?:${VALUE},){0,${STEP}}${VALUE}]`, "y");
const MIN_VALUES = 10_000;

/**
 * Puts one value in the place of each long list of terms or ids. Such a list can run to megabytes, and to parse it would
 * take longer than the search has until it gets a thread. Unlike short lists, two long ones then have the same name only in the same order.
 */
export function withoutLongLists(request: Request): Request {
  const listLengths = new Map<string, number>();
  const queries = request.queries.map((query) => {
    const parts: string[] = [];
    let copied = 0;
    for (const { index, 0: opening } of query.matchAll(LIST_START)) {
      const start = index + opening.length;
      const list = start > copied ? readLongList(query, start) : undefined;
      if (!list) continue;
      const hash = hashOf(query.slice(start, list.end)).slice(0, 12);
      const standIn = `${list.length} values #${hash}`;
      listLengths.set(standIn, list.length);
      parts.push(query.slice(copied, start), `"${standIn}"`);
      copied = list.end;
    }
    return parts.join("") + query.slice(copied);
  });
  return listLengths.size > 0 ? { ...request, queries, listLengths } : request;
}

/** `end` is its closing bracket. Undefined for a list that is short, or holds more than plain values. */
function readLongList(query: string, start: number): { length: number; end: number } | undefined {
  let [length, at] = [0, start];
  for (VALUES.lastIndex = at; VALUES.test(query); at = VALUES.lastIndex) length += STEP;
  LAST_VALUES.lastIndex = at;
  const last = length >= MIN_VALUES ? LAST_VALUES.exec(query)?.[0] : undefined;
  if (!last) return undefined;
  return { length: length + (last.match(new RegExp(VALUE, "g"))?.length ?? 0), end: at + last.length - 1 };
}
