import { shortened } from "./digest.js";

export type SizeKind =
  | "time"
  | "span"
  | "hits"
  | "depth"
  | "count"
  | "buckets"
  | "list"
  | "words"
  | "wildcards"
  | "broad"
  | "leading"
  | "regex"
  | "fuzzy"
  | "length"
  | "indices"
  | "searches";

export type NameKind =
  | "value"
  | "pattern"
  | "parameter"
  | "option"
  | "field"
  | "excluded"
  | "interval"
  | "routing"
  | "indices"
  | "caller"
  | "tag"
  | "kibana";

/** How a clause bears on the result: every hit must match it, a hit may, or no hit may. */
export type Scope = "must" | "may" | "not";

export interface Key {
  readonly kind: string;
  readonly scope: string;
  /** Mostly a field. In `Values` it has passed the mask. */
  readonly subject: string;
}

/** `value:tenant`, or `value/not:tenant`. */
export function keyOf(kind: SizeKind | NameKind, subject = "", scope: Scope = "must"): string {
  return `${kind}${scope === "must" ? "" : `/${scope}`}:${shortened(subject)}`;
}

/** Keeps apart the keys of an msearch's searches that differ in form: `time#3fa9c1:@timestamp`. */
export function keyInPart(key: string, part: string): string {
  return part ? key.replace(":", `#${part}:`) : key;
}

export function readKey(key: string): Key {
  const [, kind = "", scope = "must", subject = ""] = /^(\w*)(?:\/(\w+))?(?:#\w+)?:(.*)$/s.exec(key) ?? [];
  return { kind, scope, subject };
}

/** For a request with too many keys: its searches share theirs, and so do the fields of clauses that are not required. */
export function foldedKey(key: string): string {
  const { kind, scope, subject } = readKey(key);
  return scope === "must" ? `${kind}:${subject}` : `${kind}/${scope}:many fields`;
}
