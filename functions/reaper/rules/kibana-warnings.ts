import { KIBANA_TASK } from "../search/kibana.js";
import { namesOf, readTag } from "../search/tag.js";
import { formatLimit, quote } from "../text.js";
import { overloadLimitOf } from "./overload-limit.js";
import { matchesAny } from "./pattern.js";
import { NEVER, type Policy, type Rule } from "./rules.js";
import type { Verdict } from "./verdict.js";

/** Only a pattern that takes every Kibana caller matches this one. */
const ANY_KIBANA_CALLER = "kibana:\0";
const ANY_KIBANA_HEADER = `\0;${ANY_KIBANA_CALLER}`;

/**
 * One warning for each limit that reaches a running background task of Kibana's without naming it.
 * Nobody waits for such a search, so nobody sees that a detection rule has missed its events.
 */
export function kibanaTaskWarnings(verdicts: readonly Verdict[], policy: Policy): string[] {
  const warnings = new Map<string, string>();
  for (const { search, caller, rule } of verdicts) {
    const tag = caller === KIBANA_TASK && search.owner.is !== "job" ? readTag(search.top.opaqueId) : undefined;
    if (!tag) continue;
    const overload = overloadLimitOf(search, policy, undefined, undefined, false);
    const limits = { limit: rule, "overload limit": overload.is === "limited" ? overload.rule : undefined };
    for (const [kind, limit] of Object.entries(limits)) {
      if (!limit || limit.limitMs === NEVER || isMeantFor(limit, namesOf(tag))) continue;
      warnings.set(
        `${kind} ${limit.name}`,
        `Only a wildcard covers Kibana's background task ${quote(tag.taskName ?? tag.caller)}: the ${kind} of ${formatLimit(limit.limitMs)} in ${quote(limit.name)}. ` +
          `It can cancel an alerting rule's search unseen. Add ${KIBANA_TASK}=never to REAPER_LIMITS, or name that caller in a limit or a rule.`,
      );
    }
  }
  return [...warnings.values()];
}

function isMeantFor({ callers = [], opaqueIds, fingerprints }: Rule, names: readonly string[]): boolean {
  if (fingerprints || (opaqueIds && !matchesAny(opaqueIds, ANY_KIBANA_HEADER))) return true;
  const narrow = callers.filter((pattern) => !pattern.matches(ANY_KIBANA_CALLER));
  return names.some((name) => matchesAny(narrow, name));
}
