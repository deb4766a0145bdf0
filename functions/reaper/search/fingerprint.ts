import { createHash } from "node:crypto";
import { isObject, parseJson } from "../json.js";

/** Their values name fields, and so belong to the shape. */
const FIELD_KEYS = new Set(["field", "fields", "path"]);
const MAX_DEPTH = 64;

/** A hash of the queries' shape: the same for queries that differ only in their values. */
export function fingerprint(queries: readonly string[]): string | undefined {
  if (queries.length === 0) return undefined;
  const shapes = queries.map((query) => {
    const json = parseJson(query);
    return isObject(json) ? jsonShape(json, 0) : textShape(query);
  });
  return createHash("sha256").update(distinct(shapes)).digest("hex").slice(0, 12);
}

function jsonShape(value: unknown, depth: number, namesFields = false): string {
  if (depth > MAX_DEPTH) return "?";
  if (Array.isArray(value)) return `[${distinct(value.map((item) => jsonShape(item, depth + 1, namesFields)))}]`;
  if (!isObject(value)) return namesFields ? String(value) : "?";
  const members = Object.entries(value).map(
    ([key, item]) => `${key}:${jsonShape(item, depth + 1, FIELD_KEYS.has(key))}`,
  );
  return `{${distinct(members)}}`;
}

/** A list of 3 terms has the shape of a list of 300. */
function distinct(shapes: readonly string[]): string {
  return [...new Set(shapes)].sort().join();
}

/** SQL and its kin: strings and numbers become `?`, and a list of them becomes one. */
function textShape(query: string): string {
  return query
    .replace(/\\./gs, "")
    .replace(/"[^"]*"?|'[^']*'?|-?\b\d[\w.]*/g, "?")
    .replace(/\s+/g, "")
    .replace(/\?[?,]*/g, "?")
    .toLowerCase();
}
