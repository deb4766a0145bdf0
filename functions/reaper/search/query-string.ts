export type TermKind = "word" | "phrase" | "wildcard" | "leading" | "regex" | "fuzzy" | "range" | "all";

export interface Term {
  /** Empty for the query's default fields. */
  readonly field: string;
  /** A space follows the field's colon, as in `Ana Ruiz: results`, so it may be a word that was searched for. */
  readonly mayBeProse: boolean;
  readonly kind: TermKind;
  /** As typed, without quotes or slashes. A range keeps its brackets or its sign. */
  readonly text: string;
  readonly negated: boolean;
}

export interface QueryString {
  readonly terms: readonly Term[];
  readonly operators: ReadonlySet<"AND" | "OR">;
}

/** A field before brackets is repeated for each term inside them. */
const MAX_FIELD_LENGTH = 256;

/** Each closing mark is optional, so that no match fails late and the text is read once. */
const PHRASE = String.raw`"(?<phrase>[^"\\]*(?:\\.[^"\\]*)*)"?(?:~[\d.]*)?`;
const REGEX = String.raw`/(?<regex>[^/\\]*(?:\\.[^/\\]*)*)/?`;
const RANGE = String.raw`(?<range>[[{][^\]}]*[\]}]?|[<>]=?(?:"[^"]*"?|[^\s()]*))`;
const WORD = String.raw`(?<word>(?:[^\s()":^~\\]+|\\.)+)(?:(?<colon>\s*:\s?)|(?<fuzzy>~[\d.]*))?`;
const SIMPLE_WORD = String.raw`(?<word>(?:[^\s()"|+~\\]+|\\.)+)(?<fuzzy>~\d*)?`;
const FULL = new RegExp(String.raw`(?<mark>[-+!()]|&&|\|\|)|\^[\d.]*|${PHRASE}|${REGEX}|${RANGE}|${WORD}`, "gs");
const SIMPLE = new RegExp(`(?<mark>[-+|()])|${PHRASE}|${SIMPLE_WORD}`, "gs");

/** Reads Lucene's syntax, or that of `simple_query_string`, as far as its terms. It refuses nothing. */
export function readQueryString(text: string, syntax: "full" | "simple" = "full"): QueryString {
  const terms: Term[] = [];
  const operators = new Set<"AND" | "OR">();
  const outerGroups: Omit<Term, "kind" | "text">[] = [];
  let group = { field: "", mayBeProse: false, negated: false };
  let next = { ...group };
  for (const { groups = {} } of text.matchAll(syntax === "full" ? FULL : SIMPLE)) {
    const { word, colon } = groups;
    const mark = groups.mark ?? (syntax === "full" && !colon && /^(?:AND|OR|NOT)$/.test(word ?? "") ? word : undefined);
    if (mark === "AND" || mark === "&&" || mark === "+") operators.add("AND");
    else if (mark === "OR" || mark === "||" || mark === "|") operators.add("OR");
    else if (mark === "NOT" || mark === "!" || mark === "-") next.negated = !next.negated;
    else if (colon) {
      next.field = unescaped(word ?? "").slice(0, MAX_FIELD_LENGTH);
      next.mayBeProse = !colon.endsWith(":");
    } else {
      const term = termOf(groups);
      const { field, mayBeProse, negated } = next;
      if (term && field === "_exists_") terms.push({ ...next, field: term.text, kind: "all", text: "*" });
      else if (term) terms.push({ field, mayBeProse, negated, kind: term.kind, text: term.text });
      else if (mark === "(") {
        outerGroups.push(group);
        group = next;
      } else if (mark === ")") group = outerGroups.pop() ?? group;
      next = { ...group };
    }
  }
  return { terms, operators };
}

/** What a pattern with `*` and `?` costs depends on where the first of them stands. */
export function kindOfPattern(pattern: string): TermKind {
  if (/^\*+$/.test(pattern)) return "all";
  if (/^[*?]/.test(pattern)) return "leading";
  return /[*?]/.test(pattern.replace(/\\./gs, "")) ? "wildcard" : "word";
}

export function unescaped(text: string): string {
  return text.replace(/\\(.)/gs, "$1");
}

function termOf(groups: Record<string, string | undefined>): Pick<Term, "kind" | "text"> | undefined {
  const { phrase, regex, range, word, fuzzy } = groups;
  if (phrase !== undefined) return { kind: "phrase", text: phrase };
  if (regex !== undefined) return { kind: "regex", text: regex };
  if (range !== undefined) return { kind: "range", text: range };
  if (word === undefined) return undefined;
  const kind = kindOfPattern(word);
  return { kind: kind === "word" && fuzzy && fuzzy !== "~0" ? "fuzzy" : kind, text: word };
}
