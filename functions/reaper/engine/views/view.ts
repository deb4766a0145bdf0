import { oldestFirst } from "../../rules/verdict.js";
import type { Search } from "../../search/searches.js";
import type { Task } from "../../search/task.js";
import { type NodeLoad, needsThread, type ThreadState, type Threads } from "../../search/threads/index.js";
import { slicesPerShard } from "../../search/threads/slices.js";
import type { Limits } from "../judges/limits.js";
import type { Finding, View, ViewOptions } from "../messages.js";
import type { ListedSearches } from "../records/listed-searches.js";
import type { Memory } from "../records/memory.js";
import type { SearchRecord } from "../records/search-record.js";
import type { LookUps } from "../sampling/look-ups.js";
import { blaming } from "./blame.js";

/** A view whose listing and pools have come, while its descriptions are fetched. */
export class PendingView {
  readonly #threads: Threads | Error;
  readonly #slices = new Map<string, number>();
  #awaited: SearchRecord[] = [];

  constructor(
    readonly listed: ListedSearches,
    loads: readonly NodeLoad[] | Error,
    private readonly memory: Memory,
    private readonly limits: Limits,
    private readonly lookUps: LookUps,
  ) {
    this.#threads = loads instanceof Error ? loads : threadsOf(listed, loads);
    for (const load of loads instanceof Error ? [] : loads)
      this.#slices.set(load.node, slicesPerShard(load, [...load.holding, ...load.unsure]));
  }

  describe({ toDescribe, most, lookUpMs }: ViewOptions, now: number): void {
    const { listed, lookUps } = this;
    const verdicts = this.limits.verdictsOf(listed).sort(oldestFirst);
    this.#awaited = toDescribe(verdicts, this.#threads instanceof Error ? undefined : this.#threads)
      .filter(({ search }) => this.memory.find(search)?.lacks("description", now, true) ?? true)
      .slice(0, lookUps.mostDescriptions(most.descriptions))
      .map(({ search }) => listed.recordOf(search));
    for (const record of this.#awaited) lookUps.ask("description", record, "report", lookUpMs, now);
  }

  /** Whether every description has come or run out of time. */
  get isReady(): boolean {
    return !this.#awaited.findLast((record) => this.lookUps.awaits(record));
  }

  /** How many threads each of a search's shards has, on the node where that is most. */
  slicesOf({ tasks }: Search): number {
    return Math.max(1, ...tasks.filter(needsThread).map(({ node }) => this.#slices.get(node) ?? 1));
  }

  viewAt(now: number): View {
    const threads = this.#threads;
    const blameOf = blaming(this.memory.ledger, now);
    const findings = this.limits
      .verdictsOf(this.listed)
      .sort(oldestFirst)
      .map((verdict): Finding => {
        const record = this.memory.find(verdict.search);
        const { details, indices, values } = record?.described ?? {};
        const blame = record && blameOf(record);
        const thread = threads instanceof Error ? undefined : threads.states.get(verdict.search.top.id);
        return { verdict, details, indices, thread, heldMs: record?.heldMs, form: values?.form, blame };
      });
    return { findings, threads, silentNodes: this.listed.listing.silentNodes };
  }
}

function threadsOf(listed: ListedSearches, nodes: readonly NodeLoad[]): Threads {
  const tops = new Map<Task, string>();
  const states = new Map<string, ThreadState>();
  for (const state of ["waiting", "holding"] as const) {
    for (const task of nodes.flatMap((node) => node[state])) {
      const id = listed.searchOf(task)?.top.id;
      if (id !== undefined) states.set(id, state);
      if (id !== undefined && state === "holding") tops.set(task, id);
    }
  }
  return { nodes, states, topOf: (task) => tops.get(task) };
}
