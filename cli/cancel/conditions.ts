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

/** All that are given must hold. */
export interface Conditions {
  readonly caller?: Pattern;
  readonly fingerprint?: string;
  readonly index?: readonly Pattern[];
  readonly olderThan?: number;
}

export type Choice =
  | { readonly is: "chosen" | "no-match" }
  /** `unchecked`: it may match, but its description, which would tell, has not come. */
  | { readonly is: "spared" | "unchecked"; readonly reason: string };

export function hasConditions({ caller, fingerprint, index, olderThan }: Conditions): boolean {
  return (caller ?? fingerprint ?? index ?? olderThan) !== undefined;
}

/** The conditions that a listing alone can decide. */
export function mayMatch({ ageMs, search }: Verdict, { caller, olderThan }: Conditions): boolean {
  if (olderThan !== undefined && ageMs <= olderThan) return false;
  if (!caller) return true;
  const tag = readTag(search.top.opaqueId);
  // As in the policy, `*` leaves out untagged searches, which are often the cluster's own.
  return caller.canonical === UNTAGGED ? !tag : tag !== undefined && answersTo(tag, [caller]);
}

/** `policy` is read only for its limits of `never`. */
export function choose(finding: Finding, conditions: Conditions, policy: Policy): Choice {
  const { verdict, details, indices = [] } = finding;
  const { fingerprint, index } = conditions;
  if (!mayMatch(verdict, conditions)) return { is: "no-match" };
  if ((fingerprint || index) && !details) return { is: "unchecked", reason: "its description could not be fetched" };
  if (fingerprint && details?.fingerprint !== fingerprint) return { is: "no-match" };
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

function whyNever({ verdict: { search }, indices }: Finding, rules: readonly Rule[], kind: string): string | undefined {
  const { rule, undecided } = matchRule(rules, readTag(search.top.opaqueId), search.kind, indices, search.outerKinds);
  if (rule?.limitMs === NEVER) return `its ${kind} is never, by ${quote(rule.name)}; --force overrides that`;
  const never = undecided.find(({ limitMs }) => limitMs === NEVER);
  return never && `its indices are not known, so ${quote(never.name)} may give it never; --force overrides that`;
}
