import { type Grouping, groupsOf } from "./groups.js";
import type { NodeState } from "./nodes.js";
import type { Observation } from "./observer.js";

/** What is not known is null. */
export function topJson(seen: Observation, by: Grouping, cluster: string): object {
  const { view, nodes, culprit } = seen;
  const ifKnown = (amount: number): number | null => (view.threads instanceof Error ? null : amount);
  return {
    cluster,
    nodes: nodes.map(nodeJson),
    unseenNodes: ifKnown(view.unseenNodes),
    culprit: culprit
      ? {
          caller: culprit.caller ?? null,
          fingerprints: culprit.fingerprints,
          shape: culprit.shape ?? null,
          ...culprit.evidence,
          because: culprit.evidence.because ?? null,
        }
      : null,
    groups: groupsOf(seen, by).map(({ key, findings, holding, waiting, oldestMs, threads, sharePercent }) => ({
      key,
      searches: findings.length,
      holding: ifKnown(holding),
      waiting: ifKnown(waiting),
      oldestMs,
      threads: ifKnown(Number(threads.toFixed(3))),
      sharePercent: ifKnown(Number(sharePercent.toFixed(3))),
    })),
  };
}

function nodeJson({ load, trips, rejected, state }: NodeState): object {
  const { node, threads, active, queue, overloaded, heap } = load;
  return {
    node,
    threads,
    active,
    queue,
    overloaded,
    state,
    heap: heap ? { maxBytes: heap.max, usedBytes: heap.used, reservedBytes: heap.reserved } : null,
    sinceStart: { trips: heap?.trips ?? null, rejected: load.rejected ?? null },
    whileWatching: { trips: trips ?? null, rejected: rejected ?? null },
  };
}
