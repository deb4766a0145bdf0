import type { Finding, Policy, Threads, View } from "../../functions/reaper/index.js";
import { formatLimit, isCancelled, overloadLimitOf, printable, UNTAGGED } from "../../functions/reaper/index.js";
import { groupBy } from "../group-by.js";

export const GROUPINGS = ["caller", "fingerprint", "index"] as const;
export type Grouping = (typeof GROUPINGS)[number];

/** The description has not been fetched, or does not say. */
export const UNKNOWN = "(unknown)";

/** The searches that share a caller, a fingerprint or their indices. */
export interface Group {
  readonly key: string;
  /** Oldest first. */
  readonly findings: readonly Finding[];
  readonly holding: number;
  readonly waiting: number;
  readonly cancelled: number;
  readonly oldestMs: number;
  /** Its shard tasks on the threads of overloaded nodes. */
  readonly blocking: number;
  /** The searches that speak for it: those that others wait for, or else those on any thread, or else all. */
  readonly foremost: readonly Finding[];
}

function keyOf({ verdict, details }: Finding, by: Grouping): string {
  if (by === "caller") return printable(verdict.caller ?? UNTAGGED);
  return (by === "index" ? details?.indices?.toSorted().join() : details?.fingerprint) ?? UNKNOWN;
}

/** Those that hold threads come first. Neither the number of searches nor their age tells a culprit from its victims. */
export function groupsOf({ findings, threads }: View, by: Grouping): Group[] {
  const blocking = threads instanceof Error ? new Map<string, number>() : blockingBySearch(threads);
  const blockingOf = ({ verdict }: Finding): number => blocking.get(verdict.search.top.id) ?? 0;
  return [...groupBy(findings, (finding) => keyOf(finding, by))]
    .map(([key, members]): Group => {
      const holders = members.filter(({ thread }) => thread === "holding");
      return {
        key,
        findings: members,
        holding: holders.length,
        waiting: members.filter(({ thread }) => thread === "waiting").length,
        cancelled: members.filter(({ verdict }) => isCancelled(verdict.search)).length,
        oldestMs: members[0]?.verdict.ageMs ?? 0,
        blocking: holders.reduce((sum, holder) => sum + blockingOf(holder), 0),
        foremost: [holders.filter(blockingOf), holders].find(({ length }) => length > 0) ?? members,
      };
    })
    .sort((a, b) => b.blocking - a.blocking || b.holding - a.holding || b.oldestMs - a.oldestMs);
}

function blockingBySearch({ nodes, topOf }: Threads): Map<string, number> {
  const counts = new Map<string, number>();
  for (const task of nodes.flatMap((node) => (node.overloaded ? node.holding : []))) {
    const id = topOf(task);
    if (id !== undefined) counts.set(id, (counts.get(id) ?? 0) + 1);
  }
  return counts;
}

/** The commonest known value among these searches, and those that have it. A tie goes to the oldest. */
export function commonest(findings: readonly Finding[], by: Grouping): { key: string; findings: readonly Finding[] } {
  const known = [...groupBy(findings, (finding) => keyOf(finding, by))].filter(
    ([key]) => by === "caller" || key !== UNKNOWN,
  );
  const [key, members] = known.sort((a, b) => b[1].length - a[1].length)[0] ?? [UNKNOWN, findings];
  return { key, findings: members };
}

export function limitText({ findings }: Group): string {
  return sameOrMixed(findings, ({ verdict }) => {
    if (verdict.search.owner.is === "job") return "job";
    return verdict.rule ? formatLimit(verdict.rule.limitMs) : "-";
  });
}

export function overloadLimitText({ findings }: Group, policy: Policy): string {
  return sameOrMixed(findings, ({ verdict, indices }) => {
    const limit = overloadLimitOf(verdict.search, policy, indices);
    return limit.is === "limited" ? formatLimit(limit.rule.limitMs) : "-";
  });
}

/** A search whose description has not come may have no limit yet, and must not make its group's look mixed. */
function sameOrMixed(findings: readonly Finding[], textOf: (finding: Finding) => string): string {
  const decided = findings.filter(({ verdict }) => verdict.verdict === "overdue" || !verdict.question);
  const [only = "?", other] = new Set(decided.map(textOf));
  return other ? "mixed" : only;
}
