// Warnings about limits that a rule comes before.
import { NEVER, type Rule } from "../rules/rules.js";
import { formatLimit, quote } from "../text.js";
import { overlaps, shadows } from "./shadows.js";

export function overridden(kind: string, rules: readonly Rule[], limits: readonly Rule[]): string[] {
  return limits.flatMap((limit) => {
    const rule = rules.find((candidate) => shadows(candidate, limit));
    const hidden = rule
      ? [`The ${kind} for ${quote(limit.name)} never applies: rule ${quote(rule.name)} comes first.`]
      : [];
    return [...hidden, ...shortened(kind, rules, limit)];
  });
}

/** `"untagged": true` is easily read as "only untagged", and then cuts short the callers that have limits of their own. */
function shortened(kind: string, rules: readonly Rule[], limit: Rule): string[] {
  if (!limit.callers?.every(({ matchesAll }) => !matchesAll)) return [];
  const rule = [...takingSomeOf(limit, rules), rules.find((one) => shadows(one, limit))].find(
    (one) => one?.untagged && one.limitMs < limit.limitMs,
  );
  if (!rule) return [];
  return [
    `Rule ${quote(rule.name)} takes tagged searches too, and shortens the ${kind} for ${quote(limit.name)} from ${formatLimit(limit.limitMs)} to ${formatLimit(rule.limitMs)}. If it is meant for untagged searches alone, write "untagged": "only".`,
  ];
}

/** For each `never` among `limits` that a timed rule takes some searches from. */
export function neversOverridden(rules: readonly Rule[], limits: readonly Rule[]): string[] {
  return limits
    .filter(({ limitMs }) => limitMs === NEVER)
    .flatMap((never) => {
      const rule = takingSomeOf(never, rules).find(({ limitMs }) => limitMs !== NEVER);
      if (!rule) return [];
      return `Rule ${quote(rule.name)} comes before the never of ${quote(never.name)}, and can cancel its searches. To spare them all, put a never rule for that caller first.`;
    });
}

/** For each rule in dry run that takes searches from a limit that is enforced. */
export function hiddenByDryRun(kind: string, rules: readonly Rule[], limits: readonly Rule[]): string[] {
  return rules
    .filter(({ dryRun, limitMs }) => dryRun && limitMs !== NEVER)
    .flatMap((rule) => {
      const last = limits.findIndex((one) => shadows(one, rule));
      const reached = limits.slice(0, last < 0 ? undefined : last + 1);
      const limit = reached.find((one) => one.limitMs !== NEVER && takingSomeOf(one, rules).includes(rule));
      if (!limit) return [];
      return `Rule ${quote(rule.name)} is a dry run, and keeps its searches from the ${kind} for ${quote(limit.name)}. Remove its "dryRun" to have them cancelled.`;
    });
}

/** The rules that take some of a limit's searches, up to one that takes them all. */
function takingSomeOf(limit: Rule, rules: readonly Rule[]): Rule[] {
  const end = rules.findIndex((rule) => shadows(rule, limit));
  return rules.slice(0, end < 0 ? undefined : end).filter((rule) => overlaps(rule, limit));
}
