import { oldestFirst } from "../../rules/verdict.js";
import { sightOf, UNNAMED_NODE } from "../../search/listing.js";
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
import { WATCH_MS } from "../timing.js";
import { blaming } from "./blame.js";
import type { Shares, TaskShare } from "./shares.js";

/** Of a listing that has them, where they take no request, but still CPU to read. */
const MAX_LISTED_DESCRIPTIONS = 100;

/** A view whose listing and pools have come, while its descriptions are fetched. */
export class PendingView {
  readonly #threads: Threads | Error;
  readonly #slices = new Map<string, number>();
  readonly #shares: readonly TaskShare[];
  #awaited: SearchRecord[] = [];

  constructor(
    readonly listed: ListedSearches,
    all: readonly NodeLoad[] | Error,
    shares: Shares,
    private readonly memory: Memory,
    private readonly limits: Limits,
    private readonly lookUps: LookUps,
  ) {
    // A node that gave its pools and not its tasks would pass for one on which no search runs.
    const loads = all instanceof Error ? [] : all.filter(({ node }) => sightOf(listed.listing, node) === "seen");
    this.#threads = all instanceof Error ? all : threadsOf(listed, loads);
    this.#shares = shares.take(listed, loads);
    for (const load of loads) this.#slices.set(load.node, slicesPerShard(load, [...load.holding, ...load.unsure]));
  }

  describe({ toDescribe, most, lookUpMs }: ViewOptions, now: number): void {
    const { listed, lookUps } = this;
    const verdicts = this.limits.verdictsOf(listed).sort(oldestFirst);
    this.#awaited = toDescribe(verdicts, this.#threads instanceof Error ? undefined : this.#threads)
      .filter(({ search }) => this.memory.find(search)?.lacks("description", now, true) ?? true)
      .slice(0, listed.sample.isDetailed ? MAX_LISTED_DESCRIPTIONS : lookUps.mostDescriptions(most.descriptions))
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
        return { verdict, details, indices, thread, heldMs: record?.heldMs, values, blame };
      });
    const byTop = new Map(findings.map((finding) => [finding.verdict.search.top.id, finding]));
    const shares = this.#shares.map(({ search, ...share }) => ({
      ...share,
      finding: search && byTop.get(search.top.id),
    }));
    const { silentNodes } = this.listed.listing;
    return { findings, threads, shares, silentNodes, unseenNodes: this.#unseenNodes(now) };
  }

  /** A node that no answer has named for a minute has left the cluster. */
  #unseenNodes(now: number): number {
    const seen = new Set(this.#threads instanceof Error ? [] : this.#threads.nodes.map(({ node }) => node));
    const known = [...this.memory.nodes.values()].filter(
      ({ id, namedAt }) => !seen.has(id) && now < namedAt + WATCH_MS,
    );
    return Math.max(known.length, this.listed.listing.silentNodes.filter((id) => id === UNNAMED_NODE).length);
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
