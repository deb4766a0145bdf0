import { isObject } from "../../json.js";
import { readQueryString, type TermKind } from "../query-string.js";
import { readScript } from "../script.js";
import { MORE, type Outline, VALUE } from "./outline.js";

const TERMS: Readonly<Record<TermKind, string>> = {
  word: "?",
  phrase: '"?"',
  wildcard: "?*",
  leading: "*?",
  regex: "/?/",
  fuzzy: "?~",
  range: "[? TO ?]",
  all: "*",
};

/** As `readScript` writes the reading of a document's field. */
const FIELD_READ = /(?:\b(?:doc|_source|_fields)\[|\bfield\(|\$\()'([^']{1,100})'/g;

/** `(status:? AND message:*?)`: each kind of term on each field, once. */
export function queryStringShape(outline: Outline, whole: string): string {
  const text = outline.take(whole);
  const { terms, operators } = readQueryString(text);
  const shapes = outline.each(terms, ({ field, mayBeProse, kind, negated, text: value }) => {
    outline.hide(value);
    return `${negated ? "NOT " : ""}${field && `${mayBeProse ? VALUE : outline.field(field)}:`}${TERMS[kind]}`;
  });
  if (text.length < whole.length && !shapes.includes(MORE)) shapes.push(MORE);
  // With both operators, the terms alone do not say which stood where.
  return `(${shapes.join(operators.size === 1 ? ` ${[...operators].join()} ` : " ")})`;
}

/**
 * `(reads price, count)`, or a stored script's `(id rank-v2)`. The code itself is not shown: its regular expressions,
 * the keys of its maps and even its variables' names may have been made from data.
 */
export function scriptShape(outline: Outline, script: unknown): string {
  const { id, source } = isObject(script) ? script : { id: undefined, source: script };
  if (typeof id === "string") return `(id ${outline.field(id)})`;
  if (typeof source !== "string") return VALUE;
  const reads = [...readScript(outline.take(source)).skeleton.matchAll(FIELD_READ)];
  const fields = outline.each(reads, ([, field = ""]) => outline.field(field));
  return fields.length > 0 ? `(reads ${fields.join(", ")})` : `(${VALUE})`;
}
