import { isObject, type JsonObject } from "../../json.js";
import { kindOfPattern } from "../query-string.js";
import { unwrap } from "../wrapper.js";
import { NotUnderstood } from "./bounds.js";
import { distinct, type Scalar } from "./digest.js";
import type { Scope } from "./keys.js";
import { type Place, type Reading, type Walk, within } from "./reading.js";
import { readTerm, readTyped, wordsIn } from "./terms.js";

/** Reads the body of one type of query, and returns its form. `place.owner` is the type. */
type Clause = (reading: Reading, body: JsonObject, place: Place, walk: Walk) => string;
type Found = (reading: Reading, field: string, text: string, scope: Scope, options: JsonObject) => void;

/** Where the servers print the value of a query on one field. */
const VALUE_KEYS = ["value", "query", "wildcard"];

const exact: Found = (reading, field, text, scope) => reading.name("value", field, text, scope);
const pattern: Found = (reading, field, text, scope) => readTerm(reading, field, kindOfPattern(text), text, scope);
const prefix: Found = (reading, field, text, scope) =>
  readTerm(reading, field, "wildcard", `${text.replace(/[*?]/g, "_")}*`, scope);

const analysed: Found = (reading, field, text, scope, { fuzziness }) => {
  readTerm(reading, field, String(isScalar(fuzziness) ? (fuzziness ?? 0) : 0) === "0" ? "word" : "fuzzy", text, scope);
  reading.size("words", field, wordsIn(text), scope);
};

const asYouType: Found = (reading, field, text, scope, options) => {
  analysed(reading, field, text, scope, options);
  if (text.length - text.lastIndexOf(" ") <= 3) reading.size("broad", field, 1, scope);
};

/** `{ field: value }`, or `{ field: { value, ...options } }`. */
function onOneField(found: Found): Clause {
  return (reading, body, place, walk) =>
    eachField(reading, body, place, (field, item) => {
      const options = isObject(item) ? item : { value: item };
      const key = VALUE_KEYS.find((name) => isScalar(options[name]));
      if (key) found(reading, field, String(options[key]), place.scope, options);
      return walk(reading, without(options, key, "fuzziness"), place);
    });
}

/** `{ query, fields, ...options }`. */
const onManyFields: Clause = (reading, body, place, walk) => {
  if (!isScalar(body.query)) return walk(reading, body, place);
  const text = String(body.query);
  const options = walk(reading, without(body, "query", "fuzziness"), place);
  const syntax = place.owner === "query_string" ? "full" : "simple";
  if (place.owner.endsWith("query_string")) return options + readTyped(reading, text, syntax, place, body.time_zone);
  const found = body.type === "phrase_prefix" || body.type === "bool_prefix" ? asYouType : analysed;
  found(reading, "", text, place.scope, body);
  return options;
};

const list: Clause = (reading, body, place, walk) =>
  eachField(reading, body, place, (field, item) => {
    if (!Array.isArray(item) || !item.every(isScalar)) return walk(reading, item, within(place, field));
    const subject = place.owner === "ids" && field === "values" ? "_id" : field;
    reading.list(subject, item, place.scope);
    return "?";
  });

const range: Clause = (reading, body, place, walk) =>
  eachField(reading, body, place, (field, item) => {
    if (!isObject(item)) return walk(reading, item, within(place, field));
    reading.range(field, item, place.scope);
    return "?";
  });

const wrapper: Clause = (reading, { query }, place, walk) => {
  if (typeof query !== "string") throw new NotUnderstood();
  reading.budget.spend(query.length / 16);
  const inner = unwrap(query);
  if (!inner) throw new NotUnderstood();
  return walk(reading, inner, place);
};

export const CLAUSES: ReadonlyMap<string, Clause> = new Map([
  ["term", onOneField(exact)],
  ["span_term", onOneField(exact)],
  ["match", onOneField(analysed)],
  ["match_phrase", onOneField(analysed)],
  ["match_phrase_prefix", onOneField(asYouType)],
  ["match_bool_prefix", onOneField(asYouType)],
  ["wildcard", onOneField(pattern)],
  ["prefix", onOneField(prefix)],
  ["regexp", onOneField((reading, field, text, scope) => readTerm(reading, field, "regex", text, scope))],
  ["fuzzy", onOneField((reading, field, text, scope) => readTerm(reading, field, "fuzzy", text, scope))],
  ["multi_match", onManyFields],
  ["combined_fields", onManyFields],
  ["query_string", onManyFields],
  ["simple_query_string", onManyFields],
  ["terms", list],
  ["ids", list],
  ["range", range],
  ["wrapper", wrapper],
]);

export function isScalar(value: unknown): value is Scalar {
  return value === null || (typeof value !== "object" && value !== undefined);
}

export function without(body: JsonObject, ...keys: (string | undefined)[]): JsonObject {
  return Object.fromEntries(Object.entries(body).filter(([key]) => !keys.includes(key)));
}

function eachField(
  reading: Reading,
  body: JsonObject,
  place: Place,
  read: (field: string, item: unknown) => string,
): string {
  const written = Object.keys(body).filter((key) => !((key === "boost" || key === "_name") && isScalar(body[key])));
  reading.budget.spend(4 * written.length);
  return distinct(
    written.map((key) => {
      const field = reading.field(key, place);
      return `${field}:${read(field, body[key])}`;
    }),
  );
}
