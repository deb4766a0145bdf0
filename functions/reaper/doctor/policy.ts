import type { Finding } from "../engine/messages.js";
import { kibanaTaskWarnings } from "../rules/kibana-warnings.js";
import { holdsForTag, NEVER, type Policy, type Rule, UNTAGGED } from "../rules/rules.js";
import { KIBANA_TASK } from "../search/kibana.js";
import { readTag } from "../search/tag.js";
import { nearMisses } from "../settings/near-misses.js";
import { count, quote } from "../text.js";
import { type Check, ok, warning } from "./check.js";

const MAX_CALLERS = 10;

export function checkRules({ rules, overloadRules }: Policy): Check {
  const all = [...rules, ...overloadRules];
  if (all.length === 0) {
    return warning("settings", "There is no policy yet. Run search-reaper suggest, which watches and proposes one.");
  }
  const kinds = [
    rules.length > 0 && count(rules.length, "age limit"),
    overloadRules.length > 0 && count(overloadRules.length, "overload limit"),
  ];
  const dryRuns = all.filter(({ dryRun }) => dryRun).length;
  const share = dryRuns === all.length ? "all" : dryRuns || "none";
  return ok("settings", `${kinds.filter(Boolean).join(" and ")}, ${share} in dry run.`);
}

/** Holds the rules against the callers that are searching now. */
export function checkCallers(policy: Policy, findings: readonly Finding[]): Check[] {
  const all = [...policy.rules, ...policy.overloadRules];
  if (findings.length === 0) {
    return all.length > 0
      ? [warning("policy", "No search is running to try the rules on. Run this again under load.")]
      : [];
  }
  const verdicts = findings.map(({ verdict }) => verdict);
  const tops = verdicts.map(({ search }) => search.top);
  const tags = tops.map(({ opaqueId }) => readTag(opaqueId));
  const callers = [...new Set(tags.map((tag) => (tag ? quote(tag.caller) : UNTAGGED)))];
  const more = callers.length > MAX_CALLERS ? ` and ${callers.length - MAX_CALLERS} more` : "";
  const isUnused = (rule: Rule): boolean => !tags.some((tag) => holdsForTag(rule, tag));
  const coversSome = tags.some(Boolean) || all.some(({ untagged, limitMs }) => untagged && limitMs !== NEVER);
  // The starter policy's names are meant for any cluster, and have no spelling to check.
  const isStock = ({ name }: Rule): boolean => [UNTAGGED, KIBANA_TASK].includes(name) || (name === "*" && coversSome);
  const advice = coversSome
    ? "Check its spelling, unless its caller is idle."
    : "They were all untagged, and not even * covers those. Tag them, or see REAPER_UNTAGGED_LIMIT.";
  const unused = new Set(all.filter((rule) => isUnused(rule) && !isStock(rule)).map(({ name }) => name));
  return [
    ok(
      "policy",
      `${count(findings.length, "search", "searches")} running, from ${callers.slice(0, MAX_CALLERS).join(", ")}${more}.`,
    ),
    ...[...unused].map((name) => warning("policy", `Rule ${quote(name)} matches none of the callers seen. ${advice}`)),
    ...nearMisses(policy, tops, findings).map((message) => warning("policy", message)),
    ...kibanaTaskWarnings(verdicts, policy).map((message) => warning("policy", message)),
  ];
}
