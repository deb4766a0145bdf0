import type { Kind } from "./actions.js";
import { matchesAny, type Pattern } from "./pattern.js";
import { type Tag, tagField } from "./tag.js";

export const NEVER = Number.POSITIVE_INFINITY;
/** Stands for the caller of a search with no header, and names the limit for those. */
export const UNTAGGED = "(untagged)";

/** A limit, and the conditions under which it applies. A condition that is left out always holds. */
export interface Rule {
  readonly name: string;
  readonly limitMs: number;
  readonly dryRun: boolean;
  readonly tagged: boolean;
  readonly untagged: boolean;
  readonly callers?: readonly Pattern[];
  readonly indices?: readonly Pattern[];
  readonly kinds?: readonly Kind[];
  readonly fields?: ReadonlyMap<string, readonly Pattern[]>;
}

export interface Policy {
  /** In order: the first match wins. */
  readonly rules: readonly Rule[];
  /** The same for overload limits, which are looked up apart. `limitMs` is then a limit on held time. */
  readonly overloadRules: readonly Rule[];
  readonly overloadRepeats: boolean;
  readonly maxClientDelayMs: number;
}

export const NO_POLICY: Policy = { rules: [], overloadRules: [], overloadRepeats: false, maxClientDelayMs: 0 };

export interface Match {
  /** Undefined when none applies, or that cannot be told yet. */
  readonly rule: Rule | undefined;
  /** Empty unless the match hangs on indices that are not known. Then these are the rules that could apply. */
  readonly undecided: readonly Rule[];
}

export function matchRule(
  rules: readonly Rule[],
  tag: Tag | undefined,
  kind: Kind,
  indices: readonly string[] | undefined,
): Match {
  const candidates = candidateRules(rules, tag, kind);
  if (indices === undefined && candidates[0]?.indices) return { rule: undefined, undecided: candidates };
  return { rule: candidates.find((candidate) => holdsForIndices(candidate, indices ?? [])), undecided: [] };
}

/** The rules that could apply, judging by the listing alone. All but the last hang on the search's indices. */
function candidateRules(rules: readonly Rule[], tag: Tag | undefined, kind: Kind): Rule[] {
  const candidates: Rule[] = [];
  for (const rule of rules) {
    if (!holdsForTag(rule, tag) || (rule.kinds && !rule.kinds.includes(kind))) continue;
    candidates.push(rule);
    if (!rule.indices) break;
  }
  return candidates;
}

export function holdsForTag(rule: Rule, tag: Tag | undefined): boolean {
  if (!tag) return rule.untagged;
  if (!rule.tagged || (rule.callers && !matchesAny(rule.callers, tag.caller))) return false;
  for (const [name, patterns] of rule.fields ?? []) {
    const value = tagField(tag.fields, name);
    if (value === undefined || !matchesAny(patterns, value)) return false;
  }
  return true;
}

/** One protected index is enough to spare a search, while a limit must name them all. */
function holdsForIndices({ indices: patterns, limitMs }: Rule, indices: readonly string[]): boolean {
  if (!patterns) return true;
  const named = (index: string): boolean => matchesAny(patterns, index);
  return limitMs === NEVER ? indices.some(named) : indices.every(named);
}

export function shortestLimitMs(rules: readonly Rule[]): number {
  return rules.reduce((shortest, rule) => Math.min(shortest, rule.limitMs), NEVER);
}
