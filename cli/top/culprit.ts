import { type Finding, groupBy, isCancelled, type View } from "../../functions/reaper/index.js";
import { keyOf, queuedNodes, threadsBlocked, UNKNOWN } from "./groups.js";

/** What speaks against some searches. */
export interface Evidence {
  readonly searches: number;
  /** The longest that one of their class was seen to keep a thread. */
  readonly heldMs: number;
  /** What sets them apart from the others of their form. Undefined when no other was seen. */
  readonly because: string | undefined;
}

/** Who is blamed for an overload. */
export interface Culprit {
  /** The holders and their like, those on the most threads first. */
  readonly searches: readonly Finding[];
  /** Undefined when they come from several. */
  readonly caller: string | undefined;
  /** In the order of `searches`. */
  readonly fingerprints: readonly string[];
  readonly shape: string | undefined;
  /** The grouping that sets them apart best. */
  readonly by: "caller" | "fingerprint";
  readonly evidence: Evidence;
}

/** Wider than a fingerprint, which changes with a histogram's kind of interval or an aggregation's name. */
const formOf = ({ values, details }: Finding): string => values?.form ?? details?.fingerprint ?? UNKNOWN;
const callerOf = (finding: Finding): string => keyOf(finding, "caller");

/** Undefined unless the holders and their like have most of some node's threads. One slow search among many quick ones has not. */
export function findCulprit(view: View): Culprit | undefined {
  const searches = runningLikes(view);
  if (!holdMostThreads(searches, view)) return undefined;
  const blocked = threadsBlocked(view);
  const threadsOf = (some: readonly Finding[]): number => some.reduce((sum, one) => sum + blocked(one), 0);
  const heaviest = (some: readonly Finding[], key: (finding: Finding) => string): Finding[] =>
    [...groupBy(some, key).values()].reduce((best, next) => (threadsOf(next) > threadsOf(best) ? next : best));

  const [ofCaller, ofForm] = [heaviest(searches, callerOf), heaviest(searches, formOf)];
  const lead = threadsOf(ofCaller) - threadsOf(ofForm);
  if (lead < 0 || (lead === 0 && haveOwnIds(ofForm))) return culpritOf(ofForm, view);
  const main = heaviest(ofCaller, formOf);
  return culpritOf(2 * threadsOf(main) > threadsOf(ofCaller) ? main : ofCaller, view);
}

/** The same culprit in a later view, if any of its searches still runs. */
export function followCulprit({ searches, caller }: Culprit, view: View): Culprit | undefined {
  const forms = new Set(searches.map(formOf));
  const left = runningLikes(view).filter(
    (finding) => forms.has(formOf(finding)) && (caller ?? callerOf(finding)) === callerOf(finding),
  );
  return left.length > 0 && queuedNodes(view).length > 0 ? culpritOf(left, view) : undefined;
}

export function evidenceAgainst(searches: readonly Finding[]): Evidence {
  const [commonest] = [...groupBy(searches, formOf).values()].sort((a, b) => b.length - a.length);
  const heldMs = searches.reduce((most, { blame }) => Math.max(most, blame?.heldMs ?? 0), 0);
  return { searches: searches.length, heldMs, because: commonest?.[0]?.blame?.because };
}

/** Whether their callers are only the ids of their requests. */
function haveOwnIds(searches: readonly Finding[]): boolean {
  const callers = new Set(searches.map(callerOf));
  return callers.size === searches.length && [...callers].every((caller) => /\d/.test(caller));
}

function runningLikes({ findings }: View): Finding[] {
  return findings.filter((finding) => finding.blame && !isCancelled(finding.verdict.search));
}

function holdMostThreads(searches: readonly Finding[], view: View): boolean {
  const { threads } = view;
  if (threads instanceof Error) return false;
  const ids = new Set<string | undefined>(searches.map(({ verdict }) => verdict.search.top.id));
  return queuedNodes(view).some(({ holding, shards }) => {
    const theirs = holding.filter((task) => ids.has(threads.topOf(task)));
    return 2 * theirs.length > Math.max(holding.length, shards?.running ?? 0);
  });
}

function culpritOf(blamed: readonly Finding[], view: View): Culprit {
  const blocked = threadsBlocked(view);
  const searches = blamed.toSorted((a, b) => blocked(b) - blocked(a));
  const keysOf = (by: Culprit["by"]): Set<string> => new Set(searches.map((search) => keyOf(search, by)));
  /** The searches that share a row with them. One with no description yet could be in either. */
  const inRows = (by: Culprit["by"]): number => {
    const keys = keysOf(by);
    return view.findings.filter((finding) => finding.details && keys.has(keyOf(finding, by))).length;
  };
  const [first, another] = keysOf("caller");
  const caller = another === undefined ? first : undefined;
  const fingerprints = [...keysOf("fingerprint")].filter((key) => key !== UNKNOWN);
  const sharesShapes = fingerprints.length > 0 && fingerprints.length <= Math.ceil(searches.length / 2);
  const isShapeBetter = caller === undefined || (sharesShapes && inRows("fingerprint") < inRows("caller"));
  return {
    searches,
    caller,
    fingerprints,
    shape: searches.find(({ details }) => details?.fingerprint)?.details?.shape,
    by: isShapeBetter && fingerprints.length > 0 ? "fingerprint" : "caller",
    evidence: evidenceAgainst(searches),
  };
}
