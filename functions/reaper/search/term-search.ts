import { isObject } from "../json.js";

const MOST = { hits: 100, terms: 100, depth: 4 };
const CHEAP_KEYS = new Set(
  "query size from sort _source fields stored_fields docvalue_fields timeout terminate_after track_total_hits version seq_no_primary_term stats".split(
    " ",
  ),
);
const EXACT = ["term", "terms", "ids"];
const NARROWING = ["range", "exists"];

/** Whether a search only fetches a few hits by an exact term: no aggregation, script, wildcard or scoring of text. */
export function isTermSearch(source: unknown): boolean {
  if (!isObject(source) || !Object.keys(source).every((key) => CHEAP_KEYS.has(key))) return false;
  if (Number(source.from ?? 0) + Number(source.size ?? 0) > MOST.hits) return false;
  if (/"_(?:script|geo_distance)"|"nested"/.test(JSON.stringify(source.sort ?? []))) return false;
  const clauses = requiredClauses(source.query, 0);
  return (
    clauses.every((kind) => [...EXACT, ...NARROWING].includes(kind)) && clauses.some((kind) => EXACT.includes(kind))
  );
}

/** Their kinds. Whatever else a query holds counts as `other`. */
function requiredClauses(query: unknown, depth: number): string[] {
  const [kind, body] = (isObject(query) && Object.entries(query)[0]) || [];
  if (!kind || !isObject(body) || depth > MOST.depth) return ["other"];
  if (kind !== "bool")
    return [Object.values(body).some((list) => Array.isArray(list) && list.length > MOST.terms) ? "other" : kind];
  if (body.should || body.must_not) return ["other"];
  return [body.must ?? [], body.filter ?? []].flat().flatMap((clause) => requiredClauses(clause, depth + 1));
}
