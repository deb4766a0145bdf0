import { createHash } from "node:crypto";
import { isObject, parseJson } from "../json.js";
import { readQueryString } from "./query-string.js";
import { isScriptKey, readScript } from "./script.js";
import { unwrap } from "./wrapper.js";

/** Their values name fields, and so belong to the skeleton. */
export const FIELD_KEYS = new Set(["field", "fields", "path"]);
/** The keys right under these are fields, which may be called `script` or `query_string` like anything else. */
const KEYED_BY_FIELD = /^(?:match(?:_\w+)?|term|prefix|wildcard|regexp|fuzzy|range|span_term|common|params|meta)$/;
const SPARSE_QUERIES = new Set(["sparse_vector", "weighted_tokens", "neural_sparse"]);
const TOKEN_KEYS = new Set(["query_vector", "tokens", "query_tokens"]);
const MAX_DEPTH = 64;
/** How much of a query string or a script is read for its skeleton. */
const MAX_TEXT_LENGTH = 100_000;

/** A hash of the queries' skeleton: the same for queries that differ only in their values. `sources` are those queries, parsed. */
export function fingerprint(
  queries: readonly string[],
  sources: readonly unknown[] = queries.map((query) => parseJson(query)),
): string | undefined {
  if (queries.length === 0) return undefined;
  const skeletons = queries.map((query, at) => {
    const json = sources[at];
    return isObject(json) ? jsonSkeleton(json, 0, "", "") : textSkeleton(query);
  });
  return createHash("sha256").update(distinct(skeletons)).digest("hex").slice(0, 12);
}

/** Elasticsearch 8 writes this default into a request only once a shard starts on it, so a waiting search lacks it. */
export function isFilledInLate(name: string, parentKey: string): boolean {
  return name === "execution_hint" && parentKey === "tdigest";
}

/** `key` is the one that holds the value, and `outerKey` the one above it. */
function jsonSkeleton(value: unknown, depth: number, key: string, outerKey: string): string {
  if (depth > MAX_DEPTH) return "?";
  if (Array.isArray(value)) return `[${distinct(value.map((item) => jsonSkeleton(item, depth + 1, key, outerKey)))}]`;
  if (!isObject(value)) return FIELD_KEYS.has(key) ? String(value) : "?";
  const members = Object.entries(value)
    .filter(([name]) => !isFilledInLate(name, key))
    .map(
      ([name, item]) =>
        `${name}:${ownSkeleton(item, depth + 1, name, key, outerKey) ?? jsonSkeleton(item, depth + 1, name, key)}`,
    );
  return `{${distinct(members)}}`;
}

/** Undefined but for a text that holds structure, and an object whose keys are values. */
function ownSkeleton(value: unknown, depth: number, name: string, key: string, outerKey: string): string | undefined {
  if (typeof value === "string") {
    if (name === "query" && key === "query_string" && !KEYED_BY_FIELD.test(outerKey)) return queryStringSkeleton(value);
    if (name === "query" && key === "wrapper" && !KEYED_BY_FIELD.test(outerKey))
      return jsonSkeleton(unwrap(value), depth, "", "");
    if ((name !== "source" && name !== "id") || !isScriptKey(key) || KEYED_BY_FIELD.test(outerKey)) return undefined;
    return name === "id" ? value : readScript(value.slice(0, MAX_TEXT_LENGTH)).skeleton;
  }
  if (name === "filters" && key === "filters" && isObject(value))
    return jsonSkeleton(Object.values(value), depth, name, key);
  const holdsTokens = TOKEN_KEYS.has(name) && (SPARSE_QUERIES.has(key) || SPARSE_QUERIES.has(outerKey));
  return holdsTokens ? "?" : undefined;
}

function queryStringSkeleton(text: string): string {
  const { terms, operators } = readQueryString(text.slice(0, MAX_TEXT_LENGTH));
  const skeletons = terms.map(({ field, kind, negated }) => `${negated ? "-" : ""}${field}:${kind}`);
  // `a OR b` is a list of values, and has the skeleton of `a`.
  return `(${distinct(skeletons)})${operators.has("AND") ? "AND" : ""}`;
}

/** A list of 3 terms has the skeleton of a list of 300. */
function distinct(skeletons: readonly string[]): string {
  return [...new Set(skeletons)].sort().join();
}

/** SQL and its kin: strings and numbers become `?`, and a list of them becomes one. */
function textSkeleton(query: string): string {
  return query
    .replace(/\\./gs, "")
    .replace(/"[^"]*"?|'[^']*'?|-?\b\d[\w.]*/g, "?")
    .replace(/\s+/g, "")
    .replace(/\?[?,]*/g, "?")
    .toLowerCase();
}
