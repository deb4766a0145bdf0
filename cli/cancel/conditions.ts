import type { Finding, Pattern, Policy, Rule, Verdict } from "../../functions/reaper/index.js";
import {
  answersTo,
  matchesAny,
  matchRule,
  NEVER,
  quote,
  readTag,
  UNTAGGED,
  whyNotOurs,
} from "../../functions/reaper/index.js";

/** All that are given must hold, each for any one of its values. */
export interface Conditions {
  readonly caller?: readonly Pattern[];
  readonly fingerprint?: readonly string[];
  readonly index?: readonly Pattern[];
  readonly olderThan?: number;
  /** Only searches that are seen to keep a thread in overload, and their like. */
  readonly likeHolders?: boolean;
}

export type Choice =
  | { readonly is: "chosen" | "no-match" }
  /** `unchecked`: it may match, but its description, which would tell, has not come. */
  | { readonly is: "spared" | "unchecked"; readonly reason: string };

export function hasConditions({ caller, fingerprint, index, olderThan, likeHolders }: Conditions): boolean {
  return (caller ?? fingerprint ?? index ?? olderThan ?? likeHolders) !== undefined;
}

/** The conditions that a listing alone can decide. */
export function mayMatch({ ageMs, search }: Verdict, { caller, olderThan }: Conditions): boolean {
  if (olderThan !== undefined && ageMs <= olderThan) return false;
  if (!caller) return true;
  const tag = readTag(search.top.opaqueId);
  // As in the policy, `*` leaves out untagged searches, which are often the cluster's own.
  const isUntagged = ({ canonical }: Pattern): boolean => canonical === UNTAGGED;
  return tag
    ? answersTo(
        tag,
        caller.filter((pattern) => !isUntagged(pattern)),
      )
    : caller.some(isUntagged);
}

/** `policy` is read only for its limits of `never`. */
export function choose(finding: Finding, conditions: Conditions, policy: Policy): Choice {
  const { verdict, details, indices = [] } = finding;
  const { fingerprint, index } = conditions;
  if (!mayMatch(verdict, conditions)) return { is: "no-match" };
  const isUnlike = conditions.likeHolders && !finding.blame;
  if ((fingerprint || index || isUnlike) && !details)
    return { is: "unchecked", reason: "its description could not be fetched" };
  if (isUnlike || (fingerprint && !fingerprint.includes(details?.fingerprint ?? ""))) return { is: "no-match" };
  if (index) {
    // As written: another spelling, such as a remote cluster's, can spare a search but never choose it.
    const named = indices.filter((name) => matchesAny(index, name));
    if (named.length === 0) return { is: "no-match" };
    if (named.length < indices.length)
      return { is: "spared", reason: "it also searches indices that --index does not name" };
  }
  const reason =
    whyNotOurs(verdict.search) ??
    whyNever(finding, policy.rules, "limit") ??
    whyNever(finding, policy.overloadRules, "overload limit");
  return reason ? { is: "spared", reason } : { is: "chosen" };
}

function whyNever(
  { verdict: { search }, indices, details }: Finding,
  rules: readonly Rule[],
  kind: string,
): string | undefined {
  const tag = readTag(search.top.opaqueId);
  const { rule, undecided } = matchRule(
    rules,
    tag,
    search.kind,
    indices,
    search.outerKinds,
    details?.fingerprint,
    details?.isExport,
  );
  if (rule?.limitMs === NEVER) return `its ${kind} is never, by ${quote(rule.name)}; --force overrides that`;
  const never = undecided.find(({ limitMs }) => limitMs === NEVER);
  const unknown = never?.indices && !indices ? "indices are" : never?.fingerprints ? "fingerprint is" : "kind is";
  return never && `its ${unknown} not known, so ${quote(never.name)} may give it never; --force overrides that`;
}
