import { matchesAny, Pattern } from "../rules/pattern.js";
import { NEVER, type Rule } from "../rules/rules.js";
import { KIBANA_TASK } from "../search/kibana.js";
import { quote } from "../text.js";
import { shadows } from "./shadows.js";
import { adviceOn, meansUntagged, type Subject, slipIn } from "./slips.js";

/** The callers that also answer to a second name. */
const TWO_NAMED = [KIBANA_TASK, "kibana:dashboard", "kibana:dashboards"];

/**
 * A slip in a pattern matches nobody, and those who were meant fall to a wider limit. Each gets a warning.
 * A rule also takes in what was meant where that can only spare more. The pattern as it was typed still holds.
 */
export function readAsMeant(typed: readonly Rule[]): { rules: Rule[]; warnings: string[] } {
  const rules = [...typed];
  const warnings: string[][] = [];
  // From the last, so that each is weighed against the rules after it as they will be.
  for (const [place, rule] of [...typed.entries()].reverse()) {
    const meant = withMeant(rule);
    const [before, after] = [rules.slice(0, place), rules.slice(place + 1)];
    const isRead = isMistyped(rule) && sparesMore(meant, after) && !mayHideLongerLimit(meant, before, after);
    if (isRead) rules[place] = meant;
    warnings.unshift(patternsOf(rule).flatMap(([text, subject]) => warningFor(rule, text, subject, isRead) ?? []));
  }
  return { rules, warnings: warnings.flat() };
}

function patternsOf({ callers = [], opaqueIds = [], indices = [], fields }: Rule): [text: string, Subject][] {
  const lists: [readonly Pattern[], Subject][] = [
    [callers, "caller"],
    [opaqueIds, "text"],
    [indices, "index"],
    [[...(fields?.values() ?? [])].flat(), "text"],
  ];
  return lists.flatMap(([patterns, subject]) =>
    asWritten(patterns).map(({ text }): [string, Subject] => [text, subject]),
  );
}

/** Without the names that a `never` has gained from one string that holds a list. */
function asWritten(patterns: readonly Pattern[]): Pattern[] {
  const pieces = new Set(patterns.flatMap(({ text }) => (/[;\s]/.test(text) ? text.split(/[;\s]+/) : [])));
  return patterns.filter(({ text }) => !pieces.has(text));
}

function isMistyped(rule: Rule): boolean {
  return sparesUntagged(rule) || patternsOf(rule).some(([text, subject]) => certainlyMeant(text, subject).length > 0);
}

function certainlyMeant(text: string, subject: Subject): readonly string[] {
  const slip = adviceOn(text, subject) ? undefined : slipIn(text, subject);
  return slip?.isCertain ? slip.meant : [];
}

function sparesUntagged({ limitMs, callers, opaqueIds, fields }: Rule): boolean {
  return limitMs === NEVER && !fields && !opaqueIds && !!callers?.some(({ text }) => meansUntagged(text));
}

function withMeant(rule: Rule): Rule {
  const widen = (patterns: readonly Pattern[], subject: Subject): Pattern[] => [
    ...patterns,
    ...patterns
      .flatMap(({ text }) => certainlyMeant(text, subject))
      .map((text) => new Pattern(text))
      // The `.*` that was split off `"billing .*"` must not spare every search.
      .filter(({ matchesAll }) => !matchesAll || asWritten(patterns).length === patterns.length),
  ];
  const { callers, opaqueIds, indices, fields } = rule;
  return {
    ...rule,
    untagged: rule.untagged || sparesUntagged(rule),
    ...(callers && { callers: widen(callers, "caller") }),
    ...(opaqueIds && { opaqueIds: widen(opaqueIds, "text") }),
    ...(indices && { indices: widen(indices, "index") }),
    ...(fields && { fields: new Map([...fields].map(([name, patterns]) => [name, widen(patterns, "text")])) }),
  };
}

/** Whether every search that the rule would gain has a limit now, and none a longer one or a dry run. */
function sparesMore(meant: Rule, after: readonly Rule[]): boolean {
  if (meant.limitMs === NEVER) return true;
  const last = after.findIndex((rule) => shadows(rule, meant));
  const isNoKinder = ({ limitMs, dryRun }: Rule): boolean => limitMs <= meant.limitMs && (meant.dryRun || !dryRun);
  return last >= 0 && after.slice(0, last + 1).every(isNoKinder);
}

/** A later rule can lengthen an earlier one's limit, by a search's other name, kind or spelling. A rule between hides it. */
function mayHideLongerLimit({ callers, indices }: Rule, before: readonly Rule[], after: readonly Rule[]): boolean {
  const timed = before.filter(({ limitMs }) => limitMs !== NEVER);
  const isOnBothSides = (key: "kinds" | "indices"): boolean =>
    timed.some((rule) => rule[key]) && after.some((rule) => rule[key]);
  const isShared = (name: string): boolean =>
    (!callers || matchesAny(callers, name)) && timed.some((rule) => rule.callers && matchesAny(rule.callers, name));
  return isOnBothSides("kinds") || (!indices && isOnBothSides("indices")) || TWO_NAMED.some(isShared);
}

function warningFor(rule: Rule, text: string, subject: Subject, isRead: boolean): string | undefined {
  const isLimit = rule.name === text;
  const pattern = isLimit ? quote(text) : `In rule ${quote(rule.name)}, ${quote(text)}`;
  const advice = adviceOn(text, subject);
  if (advice) {
    const isSpared = isRead && sparesUntagged(rule) && meansUntagged(text);
    return `${pattern} ${advice}.${isSpared ? " Until then they are spared." : ""}`;
  }
  const slip = slipIn(text, subject);
  if (!slip) return undefined;
  const names = slip.meant.map(quote).join(", ");
  const mended = slip.meant.length === 1 ? names : isLimit ? `a limit for each of ${names}` : `[${names}]`;
  if (!slip.isCertain) return `${pattern} ${slip.cause}. Write ${mended}, or ${quote(`${text}*`)} for that very name.`;
  return `${pattern} ${slip.cause}. Write ${mended}.${isRead ? " Until then it is taken to mean that too." : ""}`;
}
