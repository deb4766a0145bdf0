import { isObject, type JsonObject } from "../../json.js";
import { isFilledInLate } from "../fingerprint.js";
import { isScriptKey } from "../script.js";
import { readAggregations } from "./aggregations.js";
import { MAX_DEPTH, NotUnderstood } from "./bounds.js";
import { CLAUSES, isScalar, without } from "./clauses.js";
import { distinct, type Scalar } from "./digest.js";
import type { Scope } from "./keys.js";
import { holdsKnownKeys } from "./mask.js";
import { ROLES, type Role } from "./options.js";
import { type Place, pathOf, type Reading, within } from "./reading.js";
import { readCode, readParameters } from "./scripts.js";
import { wordsIn } from "./terms.js";

const DEFAULT_SIZE = 10;
const TEXT_KEYS = new Set(["like", "text", "query", "query_text", "model_text"]);

/** Reads the JSON source of one search, and returns its form. */
export function readSource(reading: Reading, source: JsonObject): string {
  const size = typeof source.size === "number" ? source.size : DEFAULT_SIZE;
  reading.size("hits", "", size);
  // A shard collects `from + size` hits. By `from` alone, the second page would be infinitely larger than the first.
  reading.size("depth", "", size + (typeof source.from === "number" ? Math.max(0, source.from) : 0));
  return walk(reading, without(source, "size", "from"), { scope: "must", owner: "", depth: 0, mayBeData: false });
}

function walk(reading: Reading, value: unknown, place: Place): string {
  if (!isObject(value)) return readMember(reading, "value", value, undefined, place);
  if (place.depth > MAX_DEPTH) throw new NotUnderstood();
  const keys = sortedKeys(value);
  reading.budget.spend(1 + keys.length);
  let members = "";
  const withUsers: string[] = [];
  for (const written of keys) {
    const item = value[written];
    const role = ROLES.get(written);
    if (role === "ignored" && (!isObject(item) || written === "pit")) continue;
    if (isFilledInLate(written, place.owner)) continue;
    const key = role ? written : reading.field(written, place);
    const form = readMember(reading, key, item, role, place, scopeOf(key, role, value));
    // With its user taken out, a key may sort elsewhere, or equal another.
    if (key !== written) withUsers.push(`${key}:${form}`);
    else if (form) members += `${key}:${form},`;
  }
  return `{${members}${withUsers.length > 0 ? distinct(withUsers) : ""}}`;
}

/** Most objects have a few keys, which are in order already. To see that is several times quicker than to sort them. */
function sortedKeys(object: JsonObject): string[] {
  const keys = Object.keys(object);
  for (let at = 1; at < keys.length; at++) if ((keys[at - 1] ?? "") > (keys[at] ?? "")) return keys.sort();
  return keys;
}

function scopeOf(key: string, role: Role | undefined, siblings: JsonObject): Scope {
  if (key === "must_not") return "not";
  if (key !== "should") return role === "optional" ? "may" : "must";
  // Kibana wraps each condition in a `should` of its own.
  const isAlone = !siblings.must && !siblings.filter && !(Array.isArray(siblings.should) && siblings.should.length > 1);
  return isAlone ? "must" : "may";
}

/** Returns an empty text for a member that makes no difference to the form. */
function readMember(
  reading: Reading,
  key: string,
  item: unknown,
  role: Role | undefined,
  place: Place,
  scope: Scope = "must",
): string {
  if (isScalar(item)) return readScalar(reading, key, item, role, place);
  const mayBeData = place.mayBeData || !holdsKnownKeys(key, place.owner);
  if (Array.isArray(item)) {
    if (place.depth > MAX_DEPTH) throw new NotUnderstood();
    reading.budget.spend(item.length);
    const inner = within(place, place.owner, scope);
    if (role !== "field" && key !== "sort") reading.size("list", key, item.length, inner.scope);
    const forms = new Set<string>();
    const itemPlace = { ...inner, owner: key, mayBeData };
    let previous: string | undefined;
    for (const each of item) {
      const isClause = isObject(each) && role !== "tokens";
      const form = isClause ? walk(reading, each, itemPlace) : readMember(reading, key, each, role, inner);
      // Neighbours mostly have one form, and comparing is quicker than hashing.
      if (form !== previous) forms.add(form);
      previous = form;
    }
    return item.length > 0 ? `[${distinct(forms)}]` : "";
  }
  return isObject(item) ? readObject(reading, key, item, role, { ...within(place, key, scope), mayBeData }) : "";
}

function readObject(reading: Reading, key: string, body: JsonObject, role: Role | undefined, place: Place): string {
  const clause = CLAUSES.get(key);
  if (clause) return `{${clause(reading, body, place, walk)}}`;
  if (key === "aggs" || key === "aggregations") return readAggregations(reading, body, place, walk);
  if (role === "tokens") {
    const tokens = Object.keys(body);
    reading.names("option", key, tokens, place.scope);
    reading.size("list", key, tokens.length, place.scope);
    return "?";
  }
  if (key === "params") return readParameters(reading, body, place, walk);
  if (!isScriptKey(key)) return walk(reading, body, place);
  const code = typeof body.source === "string" ? readCode(reading, body.source, place) : "";
  return `${typeof body.id === "string" ? body.id : code}${walk(reading, without(body, "source", "id"), place)}`;
}

function readScalar(reading: Reading, key: string, value: Scalar, role: Role | undefined, place: Place): string {
  if (role === "form" || typeof value === "boolean") return String(value) || '""';
  if (role === "field") return reading.field(String(value).replace(/\^[\d.]{1,20}$/, ""), place) || '""';
  if (role === "size" && Number.isFinite(Number(value))) {
    reading.size("count", pathOf(place.owner, key), Number(value));
    return "";
  }
  if (typeof value === "string" && isScriptKey(key)) return readCode(reading, value, place);
  if (typeof value === "string" && TEXT_KEYS.has(key)) reading.size("words", place.owner, wordsIn(value), place.scope);
  reading.option(place, key, value);
  return "?";
}
