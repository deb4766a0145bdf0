import { type Kind, MAY_EXPORT } from "../search/actions.js";
import { otherSpellings, spellingsOf } from "../search/index-names.js";
import { namesOf, type Tag, tagField } from "../search/tag.js";
import { quote } from "../text.js";
import { matchesAny, type Pattern } from "./pattern.js";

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
  /** When it stops applying, in epoch milliseconds. */
  readonly until?: number;
  readonly callers?: readonly Pattern[];
  /** For the whole header. */
  readonly opaqueIds?: readonly Pattern[];
  readonly indices?: readonly Pattern[];
  readonly fingerprints?: readonly string[];
  readonly kinds?: readonly Kind[];
  /** Beside its `kinds`, it takes the searches whose descriptions show them to be pages of an export. */
  readonly exports?: boolean;
  readonly fields?: ReadonlyMap<string, readonly Pattern[]>;
}

export interface Policy {
  /** In order: the first match wins. */
  readonly rules: readonly Rule[];
  /** The same for overload limits, which are looked up apart. `limitMs` is then a limit on held time. */
  readonly overloadRules: readonly Rule[];
  readonly overloadRepeats: boolean;
  /** The share of a node's heap, from 0 to 1, past which its searches overload it. */
  readonly heapLimit?: number | undefined;
  /** How long light searches may wait for a thread before heavy ones are shed. */
  readonly maxWaitMs?: number | undefined;
  /** The rules with `"shed": false`, each as a `never`. Any match counts, whatever rule gives the search its limits. */
  readonly unshedRules?: readonly Rule[] | undefined;
  readonly maxClientDelayMs: number;
}

export const NO_POLICY: Policy = { rules: [], overloadRules: [], overloadRepeats: false, maxClientDelayMs: 0 };

export interface Match {
  /** Undefined when none applies, or that cannot be told yet. */
  readonly rule: Rule | undefined;
  /** Empty unless the match hangs on what only a description shows, and none has. Then these rules could apply. */
  readonly undecided: readonly Rule[];
  /** In words, the other name under which the search got a longer limit than it has as it was sent. */
  readonly foundAs?: string | undefined;
}

/** One way to see a search's caller, kind or indices. A rule that is found this way is heeded only if it `counts`. */
interface View<T> {
  readonly of: T;
  readonly counts: (rule: Rule) => boolean;
  /** Undefined for the search as it was sent. */
  readonly inWords?: () => string;
}

const always = (): boolean => true;

/**
 * The first rule that matches the search as it was sent. It is then looked up under its other names too, which can
 * only spare it: they lengthen its limit or make it a dry run, and give no limit to a search that had none.
 */
export function matchRule(
  rules: readonly Rule[],
  tag: Tag | undefined,
  kind: Kind,
  indices: readonly string[] | undefined,
  outerKinds: readonly Kind[] = [],
  fingerprint?: string,
  isExport?: boolean,
): Match {
  const spellings = indexViews(rules, indices);
  let match: Match | undefined;
  for (const caller of callerViews(tag)) {
    for (const asKind of kindViews(kind, outerKinds)) {
      const ofKind = (rule: Rule): boolean | undefined => holdsForKind(rule, asKind.of, kind === "scroll" || isExport);
      const candidates = candidateRules(rules, caller.of, ofKind);
      for (const spelling of spellings) {
        const found = firstForDescription(candidates, spelling.of, fingerprint, ofKind);
        const counts = (rule: Rule): boolean => caller.counts(rule) && asKind.counts(rule) && spelling.counts(rule);
        match = match ? lengthen(match, found, counts, [caller, asKind, spelling]) : found;
      }
    }
  }
  return match ?? { rule: undefined, undecided: [] };
}

/** Under one of two names, only a rule that singles out that name counts. A wider one would undo a limit on the other. */
function callerViews(tag: Tag | undefined): View<Tag | undefined>[] {
  if (!tag || (tag.alias === undefined && tag.taskName === undefined)) return [{ of: tag, counts: always }];
  const { taskName: _, ...asSent } = tag;
  const names = namesOf(tag);
  const singlesOut = ({ callers }: Rule): boolean => !!callers && !names.every((name) => matchesAny(callers, name));
  const alone = names.map((caller) => ({
    of: { caller, header: tag.header, fields: tag.fields },
    counts: singlesOut,
    inWords: () => `the caller ${quote(caller)}`,
  }));
  return [{ of: asSent, counts: always }, ...alone];
}

function kindViews(kind: Kind, outerKinds: readonly Kind[]): View<Kind>[] {
  const singlesOut = ({ kinds }: Rule): boolean => !!kinds && !kinds.includes(kind);
  const outer = outerKinds.map((of) => ({ of, counts: singlesOut, inWords: () => `the kind ${of}` }));
  return [{ of: kind, counts: always }, ...outer];
}

/** As written and plain, any rule counts. Half unwrapped, as in `eu:logs` for `eu:.ds-logs-000001`, only one on indices. */
function indexViews(rules: readonly Rule[], indices: readonly string[] | undefined): View<typeof indices>[] {
  const isOnIndices = (rule: Rule): boolean => rule.indices !== undefined;
  const others = indices && rules.some(isOnIndices) ? otherSpellings(indices) : [];
  return [
    { of: indices, counts: always },
    ...others.map((names) => ({
      of: names,
      counts: names === others.at(-1) ? always : isOnIndices,
      inWords: () => `the plain index name ${quote(names.filter((name, at) => name !== indices?.[at]).join())}`,
    })),
  ];
}

function lengthen(match: Match, other: Match, counts: (rule: Rule) => boolean, views: readonly View<unknown>[]): Match {
  const { rule } = match;
  if (rule?.limitMs === NEVER) return match;
  // With no limit there is none to lengthen, but `never` spares in overload too.
  const spares = (another: Rule): boolean =>
    counts(another) &&
    (another.limitMs === NEVER || (rule ? another.limitMs > rule.limitMs || (another.dryRun && !rule.dryRun) : false));
  if (other.rule && spares(other.rule)) {
    const longer = rule && rule.limitMs >= other.rule.limitMs ? rule : other.rule;
    const dryRun = other.rule.dryRun || (rule?.dryRun ?? false);
    const foundAs = longer === rule ? match.foundAs : views.flatMap(({ inWords }) => inWords?.() ?? []).join(" and ");
    return { rule: longer.dryRun === dryRun ? longer : { ...longer, dryRun }, undecided: [], foundAs };
  }
  const open = other.undecided.filter(spares);
  if (open.length === 0) return match;
  return { rule: undefined, undecided: [...new Set([...match.undecided, ...open, ...(rule ? [rule] : [])])] };
}

function firstForDescription(
  candidates: readonly Rule[],
  indices: readonly string[] | undefined,
  fingerprint: string | undefined,
  ofKind: (rule: Rule) => boolean | undefined,
): Match {
  const undecided: Rule[] = [];
  for (const rule of candidates) {
    if (indices && !holdsForIndices(rule, indices)) continue;
    if (fingerprint && rule.fingerprints && !rule.fingerprints.includes(fingerprint)) continue;
    const isSure = (indices || !rule.indices) && (fingerprint || !rule.fingerprints) && ofKind(rule);
    if (isSure && undecided.length === 0) return { rule, undecided };
    undecided.push(rule);
    if (isSure) break;
  }
  return { rule: undefined, undecided };
}

/** The rules that could apply, judging by the listing alone. All but the last hang on the search's description. */
function candidateRules(
  rules: readonly Rule[],
  tag: Tag | undefined,
  ofKind: (rule: Rule) => boolean | undefined,
): Rule[] {
  const candidates: Rule[] = [];
  for (const rule of rules) {
    if (!holdsForTag(rule, tag) || ofKind(rule) === false) continue;
    candidates.push(rule);
    if (!rule.indices && !rule.fingerprints && ofKind(rule)) break;
  }
  return candidates;
}

/** Undefined when that hangs on whether the search is an export, which is not known. */
export function holdsForKind({ kinds, exports }: Rule, kind: Kind, isExport: boolean | undefined): boolean | undefined {
  if (!kinds || kinds.includes(kind)) return true;
  return exports && MAY_EXPORT.includes(kind) ? isExport : false;
}

export function holdsForTag(rule: Rule, tag: Tag | undefined): boolean {
  if (!tag) return rule.untagged;
  if (!rule.tagged || (rule.callers && !answersTo(tag, rule.callers))) return false;
  if (rule.opaqueIds && !matchesAny(rule.opaqueIds, tag.header ?? tag.caller)) return false;
  for (const [name, patterns] of rule.fields ?? []) {
    const value = tagField(tag.fields, name);
    if (value === undefined || !matchesAny(patterns, value)) return false;
  }
  return true;
}

export function answersTo(tag: Tag, callers: readonly Pattern[]): boolean {
  return namesOf(tag).some((name) => matchesAny(callers, name));
}

/** One protected index is enough to spare a search, while a limit must name them all. */
function holdsForIndices({ indices: patterns, limitMs }: Rule, indices: readonly string[]): boolean {
  if (!patterns) return true;
  const named = (index: string): boolean => matchesAny(patterns, index);
  return limitMs === NEVER ? indices.some((index) => named(index) || named(withAll(index))) : indices.every(named);
}

/** `_all` for `*`, which searches the same indices. A request that names no index is described as `_all` already. */
function withAll(index: string): string {
  return index.replace(/(?<=^|:)\*+$/, "_all");
}

/** Whether this is a `never` rule on that index, however it is spelled. */
export function protects({ indices: patterns, limitMs }: Rule, index: string): boolean {
  return limitMs === NEVER && !!patterns && spellingsOf(index).some((name) => matchesAny(patterns, name));
}

export function shortestLimitMs(rules: readonly Rule[]): number {
  return rules.reduce((shortest, rule) => Math.min(shortest, rule.limitMs), NEVER);
}
