import type { Finding, NodeLoad, Policy, View } from "../../functions/reaper/index.js";
import {
  formatLimit,
  groupBy,
  hasQueue,
  isCancelled,
  overloadLimitOf,
  printable,
  UNTAGGED,
} from "../../functions/reaper/index.js";
import type { Use, UseBy } from "./recent.js";

export const GROUPINGS = ["caller", "fingerprint", "index"] as const;
export type Grouping = (typeof GROUPINGS)[number];

/** The description has not been fetched, or does not say. */
export const UNKNOWN = "(unknown)";

/** The searches that share a caller, a fingerprint or their indices. */
export interface Group extends Use {
  readonly key: string;
  /** Oldest first. */
  readonly findings: readonly Finding[];
  readonly holding: number;
  readonly waiting: number;
  readonly cancelled: number;
  readonly oldestMs: number;
  /** Its shard tasks on the threads of overloaded nodes. */
  readonly blocking: number;
  /** Some of its searches are the culprit's. */
  readonly isBlamed: boolean;
  /** The searches that speak for it: the blamed, or else those that others wait for, or those on any thread, or all. */
  readonly foremost: readonly Finding[];
}

export function keyOf({ verdict, details }: Finding, by: Grouping): string {
  if (by === "caller") return printable(verdict.caller ?? UNTAGGED);
  return (by === "index" ? details?.indices?.toSorted().join() : details?.fingerprint) ?? UNKNOWN;
}

interface Seen {
  readonly view: View;
  readonly culprit: { readonly searches: readonly Finding[] } | undefined;
  readonly useBy: UseBy;
}

/** The blamed come first, then those in others' way, each by recent thread time. Number and age do not tell a culprit from its victims. */
export function groupsOf({ view, culprit, useBy }: Seen, by: Grouping): Group[] {
  const blockingOf = threadsBlocked(view);
  const allBlamed = new Set(culprit?.searches);
  const uses = useBy((finding) => keyOf(finding, by));
  const isInTheWay = (group: Group): number => Number(group.blocking > 0 || (group.waiting > 0 && group.threads > 0));
  return [...groupBy(view.findings, (finding) => keyOf(finding, by))]
    .map(([key, members]): Group => {
      const holders = members.filter(({ thread }) => thread === "holding");
      const blamed = members.filter((member) => allBlamed.has(member)).sort((a, b) => blockingOf(b) - blockingOf(a));
      return {
        key,
        ...(uses.get(key) ?? { threads: 0, sharePercent: 0 }),
        findings: members,
        holding: holders.length,
        waiting: members.filter(({ thread }) => thread === "waiting").length,
        cancelled: members.filter(({ verdict }) => isCancelled(verdict.search)).length,
        oldestMs: members[0]?.verdict.ageMs ?? 0,
        blocking: holders.reduce((sum, holder) => sum + blockingOf(holder), 0),
        isBlamed: blamed.length > 0,
        foremost: [blamed, holders.filter(blockingOf), holders].find(({ length }) => length > 0) ?? members,
      };
    })
    .sort(
      (a, b) =>
        Number(b.isBlamed) - Number(a.isBlamed) ||
        isInTheWay(b) - isInTheWay(a) ||
        b.threads - a.threads ||
        b.holding - a.holding ||
        b.oldestMs - a.oldestMs,
    );
}

/** The nodes that are overloaded for lack of threads. */
export function queuedNodes({ threads }: View): NodeLoad[] {
  return threads instanceof Error ? [] : threads.nodes.filter((node) => node.overloaded && hasQueue(node));
}

/** Whether searches that were cancelled, and have not stopped, hold most of the threads of those nodes. */
export function areHeldByCancelled(view: View): boolean {
  const names = new Set(queuedNodes(view).map(({ name }) => name));
  const cancelledLessOthers = view.shares
    .filter(({ node }) => names.has(node))
    .reduce(
      (sum, { finding, threads }) => sum + (finding && isCancelled(finding.verdict.search) ? threads : -threads),
      0,
    );
  return cancelledLessOthers > 0;
}

/** Tells how many threads of those nodes a search holds. */
export function threadsBlocked(view: View): (finding: Finding) => number {
  const { threads } = view;
  const counts = new Map<string | undefined, number>();
  for (const task of queuedNodes(view).flatMap(({ holding }) => holding)) {
    const id = threads instanceof Error ? undefined : threads.topOf(task);
    counts.set(id, (counts.get(id) ?? 0) + 1);
  }
  return ({ verdict }) => counts.get(verdict.search.top.id) ?? 0;
}

/** The commonest known value among these searches, and those that have it. A tie goes to the oldest. */
function commonest(findings: readonly Finding[], by: Grouping): { key: string; findings: readonly Finding[] } {
  const known = [...groupBy(findings, (finding) => keyOf(finding, by))].filter(
    ([key]) => by === "caller" || key !== UNKNOWN,
  );
  const [key, members] = known.sort((a, b) => b[1].length - a[1].length)[0] ?? [UNKNOWN, findings];
  return { key, findings: members };
}

/** What stands for a group in a column that it is not grouped by. One request's id must not pass for the caller of all. */
export function typicalText({ foremost }: Group, what: Grouping): string {
  const { key, findings } = commonest(foremost, what);
  if (what !== "caller" || 2 * findings.length > foremost.length) return key;
  return `(${new Set(foremost.map((finding) => keyOf(finding, what))).size} callers)`;
}

export function limitText({ findings }: Group): string {
  return sameOrMixed(findings, ({ verdict }) => {
    if (verdict.search.owner.is === "job") return "job";
    return verdict.rule ? formatLimit(verdict.rule.limitMs) : "-";
  });
}

export function overloadLimitText({ findings }: Group, policy: Policy): string {
  return sameOrMixed(findings, ({ verdict, indices, details }) => {
    const limit = overloadLimitOf(verdict.search, policy, indices, details?.fingerprint, details?.isExport);
    return limit.is === "limited" ? formatLimit(limit.rule.limitMs) : "-";
  });
}

/** A search whose description has not come may have no limit yet, and must not make its group's look mixed. */
function sameOrMixed(findings: readonly Finding[], textOf: (finding: Finding) => string): string {
  const decided = findings.filter(({ verdict }) => verdict.verdict === "overdue" || !verdict.question);
  const [only = "?", other] = new Set(decided.map(textOf));
  return other ? "mixed" : only;
}
