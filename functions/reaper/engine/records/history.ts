import type { Task } from "../../search/task.js";
import { SHARDS_AT_ONCE } from "../../search/threads/batches.js";
import type { History } from "../../search/threads/line.js";
import type { Entry } from "../ledger/entry.js";
import type { Form } from "../ledger/form.js";
import type { Ledger } from "../ledger/ledger.js";
import { SAMPLE_MS } from "../timing.js";
import type { ListedSearches } from "./listed-searches.js";
import type { NodeRecord } from "./node-record.js";
import type { SearchRecord } from "./search-record.js";

/** A search is slow once it has surely been on a thread for this long. */
const SLOW_MS = 100;
/** Quick searches are slight while those that arrived in `RATE_MS` could not take more than this share of the threads. */
const SLIGHT_SHARE = 3 / 4;
const RATE_MS = 1000;

/** What the records and the ledger tell of the tasks in a node's listing. */
export function historyOf(node: NodeRecord, listed: ListedSearches, ledger: Ledger, now: number): History {
  const { servedUntil, unservedFrom } = node.queue;
  const recordOf = remembering((task: Task) => listed.recordOfShard(task));
  const slowOf = remembering((form: Form): Entry[] => form.entries.filter(({ sureMs }) => sureMs >= SLOW_MS));
  const isShownSlow = remembering((record: SearchRecord | undefined): boolean => {
    if (!record || record.threadMs < record.calmMs) return !!record;
    const values = record.described?.values;
    const form = values && ledger.formOf(values);
    if (!values || !form) return false;
    const longer = slowOf(form).filter(({ sureMs }) => sureMs >= record.threadMs);
    return form.witnesses(values, longer, 1).length > 0;
  });
  const calmMsOf = remembering((record: SearchRecord | undefined): number | undefined => {
    const values = record?.described?.values;
    const form = values && ledger.formOf(values);
    return values && form && ledger.calm.usualMs(values, form, now);
  });

  const recent = [...new Set([...node.arrivals, ...node.line])].filter(({ arrivedAt }) => arrivedAt > now - RATE_MS);
  const slightMs = longestSlightMs(
    recent.flatMap((record) => calmMsOf(record) ?? []),
    node.pool?.threads ?? 0,
  );

  // A queue that was already standing still when it was first read has no history, and no calm went before it.
  const [oldest] = listed.lineOf(node.id).tasks;
  const isFoundStalled = !!oldest && node.queue.isStalledSince(now - oldest.runningMs);
  const cameLaterByTerms = (task: Task): boolean =>
    isFoundStalled &&
    task.runningMs < oldest.runningMs - SAMPLE_MS &&
    !!recordOf(task)?.described?.isTermSearch &&
    recordOf(oldest)?.described?.isTermSearch === false;

  return {
    turnOf: ({ runningMs }) =>
      now - runningMs < servedUntil ? "had" : listed.sample.askedAt - runningMs > unservedFrom ? "not-yet" : "unknown",
    isSlight(task) {
      const record = recordOf(task);
      // One that has only just come cannot have kept a thread since the sample before.
      const isQuick = task.runningMs < SAMPLE_MS || (calmMsOf(record) ?? SAMPLE_MS) < slightMs;
      return (isQuick || cameLaterByTerms(task)) && !isShownSlow(record);
    },
    isAtLeast(task, other) {
      const [mine, theirs] = [task, other].map((one) => recordOf(one)?.described?.values);
      return !!mine && mine.form === theirs?.form && !!ledger.formOf(mine)?.isAtLeast(theirs, mine);
    },
    isShownSlow: (task) => isShownSlow(recordOf(task)),
  };
}

/** Searches that take less than this in calm are slight. `arrivedMs` has those times for the latest arrivals. */
function longestSlightMs(arrivedMs: number[], threads: number): number {
  let leftMs = SLIGHT_SHARE * RATE_MS * Math.max(1, threads / SHARDS_AT_ONCE);
  for (const ms of arrivedMs.sort((a, b) => a - b)) {
    leftMs -= ms;
    if (leftMs < 0) return Math.min(ms, SAMPLE_MS);
  }
  return SAMPLE_MS;
}

function remembering<Key, T>(answer: (key: Key) => T): (key: Key) => T {
  const answers = new Map<Key, T>();
  return (key) => (answers.has(key) ? answers : answers.set(key, answer(key))).get(key) as T;
}
