import { isShardQuery } from "../search/actions.js";
import { indexOfShard } from "../search/description.js";
import type { Search } from "../search/searches.js";
import { readTag, type Tag } from "../search/tag.js";
import { formatDuration, printable, quote } from "../text.js";
import { type Age, ageOf } from "./age.js";
import { holdsForKind, matchRule, NEVER, type Policy, protects, type Rule, shortestLimitMs } from "./rules.js";

/** However old its timestamp, a search gets this long on the server. */
const MIN_RUNNING_MS = 1000;

/** The indices of each search whose description was asked for, by top task. Undefined where it did not show them. */
export type KnownIndices = ReadonlyMap<string, readonly string[] | undefined>;

/** What the listing does not show, and a verdict hangs on. The description answers `indices`, and all else that it shows. */
export type Question = "parent" | "indices" | "shards";

/** Which limit a search is past, and the evidence. */
export type Cause =
  | { readonly cause: "age" }
  | { readonly cause: "overload"; readonly heldMs: number }
  /** `heapPercent`: how much of the node's heap all of its searches took. */
  | { readonly cause: "heap"; readonly heldMs: number; readonly heapPercent: number }
  /** `waitMs`: the node's longest wait. `costMs`: how long a search of its class is on a thread. */
  | { readonly cause: "wait"; readonly waitMs: number; readonly costMs: number; readonly because: string }
  | { readonly cause: "repeat"; readonly heldMs: number; readonly repeatOf: string; readonly because: string };

interface Judged extends Age {
  readonly search: Search;
  /** Undefined when untagged. */
  readonly caller: string | undefined;
  readonly reason: string;
}

export interface Overdue extends Judged {
  readonly verdict: "overdue";
  readonly rule: Rule;
  /** Undefined when a person chose the search. */
  readonly cause: Cause | undefined;
}

export interface Spared extends Judged {
  readonly verdict: "spared";
  readonly rule: Rule | undefined;
  /** How soon it could be overdue, if it runs on. */
  readonly dueInMs: number;
  /** It has outrun a limit that may be its own, and is spared only for want of a fact. */
  readonly inDoubt: boolean;
  /** What to find out before judging it again. */
  readonly question: Question | undefined;
}

export type Verdict = Overdue | Spared;

/** Judges a search by its age limit. An overload limit needs a history, so the engine judges those. */
export function judgeAge(
  search: Search,
  policy: Policy,
  known: KnownIndices,
  shardIndices: readonly string[] = [],
  fingerprint?: string,
  isExport?: boolean,
): Verdict {
  const tag = readTag(search.top.opaqueId);
  const { ageMs, timestampIgnored } = ageOf(search.top, tag, policy.maxClientDelayMs);
  const caller = tag?.caller;
  const spare = (rule: Rule | undefined, reason: string, dueInMs = NEVER, question?: Question): Spared => ({
    verdict: "spared",
    search,
    caller,
    ageMs,
    timestampIgnored,
    rule,
    reason,
    question,
    inDoubt: dueInMs <= 0,
    dueInMs: dueInMs > 0 ? dueInMs : NEVER,
  });

  const ownership = whyNotOurs(search);
  if (ownership && (search.owner.is === "job" || search.owner.is === "alive")) return spare(undefined, ownership);

  const indices = known.get(search.top.id);
  const { rule, undecided, foundAs } = matchRule(
    policy.rules,
    tag,
    search.kind,
    indices,
    search.outerKinds,
    fingerprint,
    isExport,
  );
  const limitMs = rule?.limitMs ?? shortestLimitMs(undecided);
  // Overdue means past the limit, hence the extra millisecond.
  const dueInMs = Math.max(limitMs + 1 - ageMs, MIN_RUNNING_MS - search.top.runningMs);

  if (ownership) return spare(rule, ownership, dueInMs, search.owner.is === "unlisted" ? "parent" : undefined);
  if (undecided[0]) {
    // Shards that wait their turn or are done have no task. So those seen can show a protected index, never its absence.
    const seen = [...shardIndices, ...search.tasks.flatMap((task) => (isShardQuery(task) && indexOfShard(task)) || [])];
    const protector = undecided.find(
      (candidate) =>
        (fingerprint || !candidate.fingerprints) &&
        holdsForKind(candidate, search.kind, isExport) !== undefined &&
        seen.some((index) => protects(candidate, index)),
    );
    if (protector) return spare(protector, "its limit is never, for the index of one of its shards");
    return spare(
      undefined,
      needsDescription(undecided[0], indices),
      dueInMs,
      questionOfIndices(search, known, undecided),
    );
  }
  if (!rule) return spare(undefined, whyNoRule(tag));
  const origin = foundAs ? `, which ${quote(rule.name)} gives it under ${foundAs}` : "";
  if (limitMs === NEVER) return spare(rule, `its limit is never${origin}`);
  if (dueInMs > 0)
    return spare(rule, ageMs > limitMs ? "on the server for under 1s" : `within its limit${origin}`, dueInMs);
  const reason = `past its limit of ${formatDuration(limitMs)}${origin}${rule.dryRun ? " (dry run)" : ""}`;
  return { verdict: "overdue", search, caller, ageMs, timestampIgnored, rule, reason, cause: { cause: "age" } };
}

function questionOfIndices({ top }: Search, known: KnownIndices, undecided: readonly Rule[]): Question | undefined {
  if (!known.has(top.id)) return "indices";
  return undecided.some(({ indices, limitMs }) => indices && limitMs === NEVER) ? "shards" : undefined;
}

/** Why no policy and no command may cancel this search; undefined when one may. */
export function whyNotOurs({ owner, top }: Search): string | undefined {
  switch (owner.is) {
    case "none":
    case "gone":
      return undefined;
    case "job":
      return `part of a job: ${printable(owner.action)}`;
    case "alive":
      return `part of another task: ${printable(owner.action)}`;
    case "unlisted":
      return `its parent ${top.parentId} is not in the listing`;
    case "foreign":
      return `its parent ${top.parentId} is on a node outside this cluster`;
    case "unanswered":
      return `its parent ${top.parentId} is unknown: ${owner.why}`;
  }
}

/** Why this rule can be neither applied nor passed over. */
export function needsDescription(rule: Rule, indices: readonly string[] | undefined): string {
  if (rule.indices && !indices) return `rule ${rule.name} needs its indices, and no description shows them`;
  return rule.fingerprints
    ? `rule ${rule.name} needs its fingerprint, and no description shows its query`
    : `rule ${rule.name} is for exports, and no description shows whether this is one`;
}

function whyNoRule(tag: Tag | undefined): string {
  return tag ? "no rule matches" : "untagged";
}

export function isInDoubt(verdict: Verdict): boolean {
  return verdict.verdict === "spared" && verdict.inDoubt;
}

/** The id breaks ties, so that the order of a listing never matters. */
export function oldestFirst(a: Verdict, b: Verdict): number {
  return b.ageMs - a.ageMs || (a.search.top.id < b.search.top.id ? -1 : 1);
}
