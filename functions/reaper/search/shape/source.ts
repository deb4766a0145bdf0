import { isObject, type JsonObject } from "../../json.js";
import { printable } from "../../text.js";
import { isScriptKey } from "../script.js";
import { unwrap } from "../wrapper.js";
import { MORE, type Outline, VALUE } from "./outline.js";
import { queryStringShape, scriptShape } from "./texts.js";
import * as words from "./vocabulary.js";

/** What tells most comes first, so that a cut takes the rest. */
const FIRST_KEYS = ["query", "knn", "retriever", "aggs", "aggregations", "sort"];
const MAX_FIELDS = 4;
/** The server has parsed the request and printed it again, so a key where one of its words belongs looks like this. */
const WORD = /^_?[a-z][a-z_]{0,40}$/;

/**
 * The shape of one search's JSON. A key is shown only where the query language has a word of its own or a field, and
 * an option that is not known here is a value, whatever is inside it.
 */
export function sourceShape(outline: Outline, source: JsonObject, room: number): string {
  const keys = new Set([...FIRST_KEYS.filter((key) => key in source), ...Object.keys(source)]);
  const members = outline.each([...keys], (key) => option(outline, key, source[key], ""));
  const whole = braces(members);
  // A long query must leave room for the aggregations after it.
  if (whole.length <= room || members.length === 1) return whole;
  const [first = "", ...rest] = members;
  return braces([printable(first, Math.max(room / 2, room - (whole.length - first.length))), ...rest]);
}

function options(outline: Outline, body: unknown, type: string): string {
  if (!isObject(body)) return outline.hide(body);
  return braces(outline.each(Object.keys(body), (key) => option(outline, key, body[key], type)));
}

/** Empty for one that is left out. `type` is that of the query or the aggregation which has the option. */
function option(outline: Outline, key: string, value: unknown, type: string): string {
  if (words.UNTELLING.has(key) || words.isDefault(key, value)) return "";
  if (type === "query_string" && key === "fuzziness" && value === "AUTO") return "";
  if (key === "aggs" || key === "aggregations") return `aggs:${aggregations(outline, value)}`;
  return WORD.test(key) ? `${key}:${optionValue(outline, key, value, type)}` : VALUE;
}

function optionValue(outline: Outline, key: string, value: unknown, type: string): string {
  if (key === "query" && type === "query_string" && typeof value === "string") return queryStringShape(outline, value);
  if (isScriptKey(key)) return scriptShape(outline, value);
  if (words.HOLDS_QUERIES.has(key)) return list(outline, value, (item) => query(outline, item));
  if (words.HOLDS_OPTIONS.has(key)) return list(outline, value, (item) => options(outline, item, key));
  if (words.DECAY_FUNCTIONS.has(key) && isObject(value)) return byField(outline, value, key);
  if (words.NAMES_FIELDS.has(key)) return fields(outline, value);
  if (key === "sort" && type !== "bucket_sort") return list(outline, value, (item) => sortKey(outline, item));
  // The names of buckets, sources and scripted fields are the caller's own.
  if (key === "filters") return list(outline, unnamed(value), (item) => query(outline, item));
  if (key === "sources") return list(outline, value, (item) => aggregations(outline, item));
  if (key === "script_fields" || key === "runtime_mappings")
    return list(outline, unnamed(value), (item) => scriptShape(outline, isObject(item) ? item.script : undefined));
  return outline.hide(value);
}

function query(outline: Outline, clause: unknown): string {
  if (!isObject(clause)) return outline.hide(clause);
  const shapes = outline.each(Object.entries(clause), ([type, body]) => {
    if (!WORD.test(type)) return VALUE;
    if (!isObject(body)) return `{${type}:${outline.hide(body)}}`;
    const inner = type === "wrapper" ? wrapped(outline, body.query) : type === "bool" ? onlyClauseOf(body) : undefined;
    if (inner) return type === "wrapper" ? `{wrapper:${query(outline, inner)}}` : query(outline, inner);
    // Elasticsearch's `knn` names its field in an option, and OpenSearch's in a key.
    if (words.KEYED_BY_OPTION.has(type) || (type === "knn" && typeof body.field === "string"))
      return `{${type}:${options(outline, body, type)}}`;
    return `{${type}:${words.KEYED_BY_FIELD.has(type) ? byField(outline, body, type) : VALUE}}`;
  });
  return shapes.join(", ") || "{}";
}

/** `{message:?}`, or with options that are no defaults, `{message:{query:?, fuzziness:?}}`. */
function byField(outline: Outline, body: JsonObject, type: string): string {
  const members = outline.each(Object.entries(body), ([field, item]) => {
    if (words.UNTELLING.has(field) && typeof item !== "object" && Object.keys(body).length > 1) return "";
    if (type === "range" || !isObject(item)) return `${outline.field(field)}:${outline.hide(item)}`;
    const shown = outline.each(Object.entries(item), ([key, value]) =>
      words.FIELD_OPTIONS.has(key) ? option(outline, key, value, type) : "",
    );
    const isPlain = shown.every((member) => words.HOLDS_VALUE.has(member.slice(0, -`:${VALUE}`.length)));
    return `${outline.field(field)}:${isPlain ? VALUE : braces(shown)}`;
  });
  return braces(members);
}

/** Kibana wraps each condition in a `bool` of its own. */
function onlyClauseOf({ must, filter, should, must_not }: JsonObject): unknown {
  const lists = [must, filter, should, must_not].filter((clauses) => !words.isDefault("", clauses ?? null));
  const [clauses] = lists;
  return lists.length === 1 && clauses !== must_not && Array.isArray(clauses) && clauses.length === 1 && clauses[0];
}

function wrapped(outline: Outline, base64: unknown): JsonObject | undefined {
  return typeof base64 === "string" ? unwrap(outline.take(base64)) : undefined;
}

function aggregations(outline: Outline, byName: unknown): string {
  const shapes = outline.each(isObject(byName) ? Object.values(byName) : [], (aggregation) => {
    if (!isObject(aggregation)) return VALUE;
    const members = outline.each(Object.entries(aggregation), ([type, body]) =>
      /^(?:filter|meta|aggs|aggregations)$/.test(type) || !WORD.test(type)
        ? option(outline, type, body, "")
        : `${type}:${options(outline, body, type)}`,
    );
    return braces(members);
  });
  return shapes.length === 1 ? shapes.join() : `[${shapes.join(", ")}]`;
}

function fields(outline: Outline, value: unknown): string {
  const name = (item: unknown): string => {
    const field = isObject(item) ? item.field : item;
    return typeof field === "string" ? outline.field(field.replace(/\^[\d.]{1,20}$/, "")) : VALUE;
  };
  if (!Array.isArray(value)) return name(value);
  const names = [...outline.each(value.slice(0, MAX_FIELDS), name), ...(value.length > MAX_FIELDS ? [MORE] : [])];
  return `[${names.join(", ")}]`;
}

function sortKey(outline: Outline, item: unknown): string {
  if (!isObject(item)) return typeof item === "string" ? outline.field(item) : VALUE;
  if (isObject(item._script)) return `script${scriptShape(outline, item._script.script)}`;
  return outline.each(Object.keys(item), (field) => outline.field(field)).join(", ");
}

/** Items that look alike are shown once, and `…` says that there were more. */
function list(outline: Outline, value: unknown, draw: (item: unknown) => string): string {
  if (!Array.isArray(value)) return draw(value);
  const shapes = outline.each(value, draw);
  if (shapes.length < value.length && !shapes.includes(MORE)) shapes.push(MORE);
  return `[${shapes.join(", ")}]`;
}

function unnamed(byName: unknown): unknown {
  return isObject(byName) ? Object.values(byName) : byName;
}

function braces(members: readonly string[]): string {
  return `{${members.join(", ")}}`;
}
