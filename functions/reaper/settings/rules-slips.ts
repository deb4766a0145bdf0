// Slips in a rule that earlier releases accepted, and which therefore must still load.

import { Pattern } from "../rules/pattern.js";
import { NEVER, type Rule } from "../rules/rules.js";
import { quote } from "../text.js";
import { tidy } from "./typed.js";

/** The name of Kibana's background tasks has a space of its own, and so may the type that follows it. */
const KIBANA_TASK = /task\smanager/i;

/** A `never` for `"api; billing"` would match nobody, so it covers each name of that list too. No other limit is widened. */
export function withListsSplit(rule: Rule): Rule {
  if (rule.limitMs !== NEVER) return rule;
  const widened = (patterns: readonly Pattern[], lists = patterns): Pattern[] => [
    ...patterns,
    ...lists.flatMap(namesIn).map((name) => new Pattern(name)),
  ];
  const { callers, indices, fields } = rule;
  return {
    ...rule,
    callers: callers && widened(callers),
    indices: indices && widened(indices),
    fields:
      fields &&
      new Map([...fields].map(([name, patterns]) => [name, widened(patterns, patterns.filter(hasSemicolon))])),
  };
}

/** A warning for each thing in this rule, as it was written, that may not do what was meant. */
export function slipsIn(rule: Rule): string[] {
  const { name, limitMs, callers = [], indices = [], fields = new Map<string, Pattern[]>() } = rule;
  // A caller may well have a space in its name. An index cannot.
  const senders = [...callers, ...[...fields.values()].flat().filter(hasSemicolon)];
  const suspects = [...indices, ...senders.filter(({ text }) => limitMs === NEVER || /;\s/.test(text))];
  const warnings = suspects.flatMap((pattern) => {
    const names = namesIn(pattern);
    if (names.length === 0) return [];
    const effect = limitMs === NEVER ? "It is read as a list too, and spares each" : "It is read as one name";
    return `Rule ${quote(name)} has ${quote(pattern.text)}. ${effect}. Write [${names.map(quote).join(", ")}] for a list, or * for a space or semicolon in a name.`;
  });
  const missesStar = indices.some(({ canonical }) => canonical === "_all") && !indices.some((one) => one.matchesAll);
  if (limitMs !== NEVER && missesStar) {
    warnings.push(
      `Rule ${quote(name)} names the index "_all". That matches a search of _all or of no index, but not one of * or of any named index. To match them all, leave "index" out.`,
    );
  }
  return warnings;
}

/** Empty unless it may be a list. A lone `*` is left out: one slip must not spare every search. */
function namesIn({ text }: Pattern): string[] {
  const pieces = text
    .split(/;|\s(?=kibana:)/i)
    .flatMap((piece) => (KIBANA_TASK.test(piece) ? [piece] : piece.split(/\s+/)))
    .map(tidy);
  return pieces.length > 1 ? pieces.filter((piece) => /[^*]/.test(piece)) : [];
}

/** A field of a tag is free text, where a space alone is no sign of a list. */
function hasSemicolon({ text }: Pattern): boolean {
  return text.includes(";");
}
