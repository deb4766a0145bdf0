import type { NodeLoad } from "../search/threads/index.js";
import { judgeHeap } from "./judges/heap.js";
import type { Limits } from "./judges/limits.js";
import { inPercent } from "./records/heap-record.js";
import { type HeapUser, takeHeapUsers } from "./records/heap-users.js";
import type { ListedSearches } from "./records/listed-searches.js";
import type { NodeRecord } from "./records/node-record.js";
import type { SearchRecord } from "./records/search-record.js";
import type { LookUps } from "./sampling/look-ups.js";
import { DESCRIPTION_MS, SAMPLE_MS } from "./timing.js";

/** The searches on one node that one sample asks about. */
const MAX_LOOK_UPS = 10;

/** The search that is taking a node's heap, and for how long it has been the one to blame. */
export interface Hoarder {
  readonly record: SearchRecord;
  readonly heldMs: number;
  readonly heapPercent: number;
}

/** Observes a node's heap at each sample, judges it, and notes the verdict. */
export class HeapLimit {
  constructor(
    private readonly limit: number,
    private readonly limits: Limits,
    private readonly lookUps: LookUps,
  ) {}

  take(listed: ListedSearches, node: NodeRecord, load: NodeLoad, now: number): Hoarder | undefined {
    if (!load.heap) return undefined;
    const users = takeHeapUsers(listed, node, load, this.limit, now);
    const verdict = judgeHeap(node.heap, users, load, this.limit, this.limits);

    this.#lookUp(users, now);
    const { askedAt } = listed.sample;
    const blamed = verdict.is === "blamed" ? verdict.user : undefined;
    const blamedMs = askedAt - (node.heap.pressure?.since ?? askedAt);
    for (const { id, baseline } of users) baseline.blamedMs = id === blamed?.id ? baseline.blamedMs + blamedMs : 0;
    node.heap.taken = verdict.taken;
    const spared = verdict.is === "in-doubt" ? verdict.reason : undefined;
    node.takeHeapPressure(verdict.is === "within" ? undefined : { since: blamed && askedAt, spared });
    if (!blamed?.record) return undefined;
    const heldMs = Math.floor(Math.min(blamed.baseline.blamedMs, blamed.record.threadMs));
    return { record: blamed.record, heldMs, heapPercent: inPercent(verdict.taken) };
  }

  /** Also those that no limit covers: the heap may be theirs, and then no other search must pay for it. */
  #lookUp(users: readonly HeapUser[], now: number): void {
    const lacking = users.flatMap(({ record, runningMs }) => {
      // Most searches end before a second sample, and their descriptions would come too late.
      if (!record || runningMs < SAMPLE_MS || this.lookUps.awaits(record)) return [];
      const facts = (["parent", "description"] as const).filter((fact) => record.lacks(fact, now, true));
      return facts.map((fact) => ({ fact, record }));
    });
    for (const { fact, record } of lacking.slice(0, this.lookUps.mostDescriptions(MAX_LOOK_UPS)))
      this.lookUps.ask(fact, record, "verdict", DESCRIPTION_MS, now);
  }
}
