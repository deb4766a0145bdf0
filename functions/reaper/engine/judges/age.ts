import { NEVER } from "../../rules/rules.js";
import type { Verdict } from "../../rules/verdict.js";
import { isCancelled } from "../../search/searches.js";
import { needsThread } from "../../search/threads/index.js";
import type { Memory } from "../records/memory.js";
import type { NodeRecord } from "../records/node-record.js";
import { CALM_READING_MS, FINISH_MS, RELIEF, UNSEEN_MS } from "../timing.js";
import type { Limits } from "./limits.js";

const NOT_PUT_OFF = Number.NEGATIVE_INFINITY;

/** What the age limits make of one listing. */
export interface Aged {
  /** All but the overdue searches whose limits are put off. */
  readonly current: Verdict[];
  /** When the next search may be overdue. */
  readonly dueAt: number;
  /** The latest that a limit is put off to. */
  readonly putOffUntil: number;
}

/** `untilOf` says until when a search's limit is put off. */
export function judgeAges(
  verdicts: readonly Verdict[],
  untilOf: (verdict: Verdict) => number,
  listedAt: number,
  now: number,
): Aged {
  let [dueAt, latest] = [NEVER, NOT_PUT_OFF];
  const current = verdicts.filter((verdict) => {
    const limitAt = verdict.verdict === "spared" ? listedAt + verdict.dueInMs : now;
    if (verdict.verdict === "spared" && limitAt >= dueAt) return true;
    const until = untilOf(verdict);
    if (verdict.verdict === "overdue" && until <= now) return true;
    dueAt = Math.min(dueAt, Math.max(limitAt, until));
    if (verdict.verdict === "overdue") latest = Math.max(latest, until);
    return verdict.verdict === "spared";
  });
  return { current, dueAt, putOffUntil: latest };
}

/**
 * Until when a search that grows old in a queue is left to its overload limit. Cancelling all such searches would end the
 * healthy ones, use up the cap, and end each runaway before it had shown itself to be one.
 */
export function putOffUntil(
  verdict: Verdict,
  memory: Memory,
  limits: Limits,
  canReadPools: boolean,
  now: number,
): number {
  const { search, rule } = verdict;
  const record = memory.find(search);
  const shardNodes = new Set(search.tasks.filter(needsThread).map(({ node }) => node));
  const isShedFor = ({ pools, load }: NodeRecord): boolean =>
    !!load && pools.some((pool) => !!record && pool.has(record) && memory.shedding.get(pool)?.on);
  const waitsForRelief = record?.threadMs === 0 && memory.nodesOf(record.waitedOn).some(isShedFor);
  if (waitsForRelief && !record.overdueFor && !limits.isDryRun(record)) return now + FINISH_MS;
  // Between its query and its fetch a search shows no shard task, and waits for a thread of its coordinator.
  const queues = [...(record?.waitedOn ?? []), ...(shardNodes.size === 0 ? [search.coordinator] : [])];
  const until = Math.max(
    ...memory.nodesOf(queues).map(reliefEndsAt),
    ...memory.nodesOf(canReadPools ? [...shardNodes] : []).map((node) => awaitedUntil(node, now)),
  );
  if (until <= now || record?.overdueFor || isCancelled(search)) return NOT_PUT_OFF;
  const limit = record ? limits.overloadLimitOf(record) : limits.overloadLimitOfListed(search);
  // An overload limit that is only being tried out relieves nothing.
  return limit.is === "limited" && (rule?.dryRun || !limit.rule.dryRun) ? until : NOT_PUT_OFF;
}

/** When overload limits have had their time to clear this node's queue. */
function reliefEndsAt({ pool, readAt, hadQueueAt, reliefAt, interval }: NodeRecord): number {
  const isQueued = pool && readAt < hadQueueAt + FINISH_MS;
  return isQueued ? reliefAt + Math.max(RELIEF.ms, RELIEF.samples * (interval.ms ?? 0)) : NOT_PUT_OFF;
}

/** A node is not taken for calm while its first reading, or its first sample since it got a queue, may still come. */
function awaitedUntil({ pool, unreadSince, unsampledSince }: NodeRecord, now: number): number {
  const since = unsampledSince ?? (pool ? undefined : unreadSince);
  // The reading may show calm at any moment, so the search is judged again soon.
  return since === undefined ? NOT_PUT_OFF : Math.min(since + UNSEEN_MS, now + CALM_READING_MS.idle);
}
