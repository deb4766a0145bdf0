import { readQueryString, type TermKind, unescaped } from "../query-string.js";
import { distinct } from "./digest.js";
import type { Scope } from "./keys.js";
import { typedRange } from "./ranges.js";
import { type Place, type Reading, within } from "./reading.js";

/** A prefix of up to two characters leaves a large part of a field's terms to be scanned. */
const SHORT_PREFIX = /^[^*?]{0,2}[*?]/;
/** Texts without spaces, as in Chinese, are still split into many terms. */
const CHARACTERS_IN_A_WORD = 16;
/** Below this, patterns differ in length without differing in cost. */
const LONG_PATTERN = 64;

/** One term that a caller searches for: its text is a name, and its kind may be a size. */
export function readTerm(reading: Reading, field: string, kind: TermKind, text: string, scope: Scope): void {
  // A pattern with no prefix scans all of a field's terms, whatever it says. Any other text may select a tenant.
  reading.name(kind === "leading" ? "pattern" : "value", field, text, scope);
  if (kind === "fuzzy") reading.size("fuzzy", field, wordsIn(text), scope);
  if (kind === "regex") reading.size("regex", field, 1, scope);
  if (kind !== "regex" && kind !== "wildcard" && kind !== "leading") return;
  // A regular expression has no prefix if it begins with a class, a group or any character.
  const pattern = kind === "regex" ? text.replace(/[.[(@~]|\\[dws]/i, "*") : text;
  if (kind !== "regex") reading.size("wildcards", field, 1, scope);
  if (SHORT_PREFIX.test(pattern)) reading.size("broad", field, 1, scope);
  if (/^[*?]/.test(pattern)) reading.size("leading", field, 1, scope);
  if (text.length > LONG_PATTERN) reading.size("length", "patterns", text.length, scope);
}

/** Words, and not characters: `red` is no cheaper to look up than `turquoise`. */
export function wordsIn(text: string): number {
  let words = 0;
  let run = 0;
  for (let at = 0; at < text.length; at++) {
    if (text.charCodeAt(at) <= 32) run = 0;
    else if (run++ % CHARACTERS_IN_A_WORD === 0) words += 1;
  }
  return words;
}

/** The text of a query string. Its form is the fields that it names, since the kinds of its terms are sizes. */
export function readTyped(
  reading: Reading,
  text: string,
  syntax: "full" | "simple",
  place: Place,
  zone?: unknown,
): string {
  reading.budget.spendOn(text);
  const { terms, operators } = readQueryString(text, syntax);
  // Without an operator, terms are alternatives.
  const areRequired = terms.length === 1 || (operators.has("AND") && !operators.has("OR"));
  if (operators.has("AND")) reading.name("option", "operators in a query string", distinct(operators), place.scope);
  const forms = terms.map(({ field: written, mayBeProse, kind, text, negated }) => {
    const field = reading.field(written, { mayBeData: place.mayBeData || mayBeProse });
    const { scope } = negated ? within(place, "", "not") : place;
    if (kind === "range") {
      const rangeScope = areRequired || scope === "not" ? scope : "may";
      reading.range(field, { ...typedRange(text), time_zone: zone }, rangeScope);
    } else if (kind !== "all") {
      readTerm(reading, field, kind, kind === "word" || kind === "phrase" ? unescaped(text) : text, scope);
      reading.size("words", field, kind === "phrase" ? wordsIn(text) : 1, scope);
    }
    return `${negated ? "-" : ""}${field}:${kind === "range" || kind === "all" ? kind : "?"}`;
  });
  return `(${distinct(forms)})`;
}
