import type { Search } from "../search/searches.js";
import { readTag } from "../search/tag.js";
import { type Match, matchRule, NEVER, type Policy, type Rule, shortestLimitMs } from "./rules.js";
import { needsDescription, whyNotOurs } from "./verdict.js";

export type OverloadLimit =
  | { readonly is: "limited"; readonly rule: Rule }
  /** `in-doubt`: a limit may cover it, and a look-up of its parent or its description could tell. */
  | { readonly is: "spared" | "in-doubt"; readonly reason: string };

/** How long this search may hold threads in overload, or why it may hold them for ever. What is undefined is not known. */
export function overloadLimitOf(
  search: Search,
  policy: Policy,
  indices: readonly string[] | undefined,
  fingerprint?: string,
  isExport?: boolean,
): OverloadLimit {
  const ownership = whyNotOurs(search);
  if (ownership && search.owner.is !== "unlisted") return { is: "spared", reason: ownership };
  // OpenSearch 3 runs its shards in `stream_search`, under the same names as those that take a search thread.
  if (search.top.action.endsWith("/search/stream")) return { is: "spared", reason: "it runs in a pool of its own" };
  const tag = readTag(search.top.opaqueId);
  const matchIn = (rules: readonly Rule[]): Match =>
    matchRule(rules, tag, search.kind, indices, search.outerKinds, fingerprint, isExport);
  const age = matchIn(policy.rules);
  if (age.rule?.limitMs === NEVER) return { is: "spared", reason: "its limit is never" };
  const { rule, undecided } = matchIn(policy.overloadRules);
  if (rule?.limitMs === NEVER) return { is: "spared", reason: "its overload limit is never" };
  if (!rule && shortestLimitMs(undecided) === NEVER) return { is: "spared", reason: "no overload limit covers it" };

  if (ownership) return { is: "in-doubt", reason: ownership };
  const open = undecided[0] ?? (age.undecided.some(({ limitMs }) => limitMs === NEVER) ? age.undecided[0] : undefined);
  if (open) return { is: "in-doubt", reason: needsDescription(open, indices) };
  return rule ? { is: "limited", rule } : { is: "spared", reason: "no overload limit covers it" };
}
