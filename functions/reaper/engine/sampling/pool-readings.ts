import { ClusterError } from "../../errors.js";
import { sightOf } from "../../search/listing.js";
import { isBatch } from "../../search/threads/batches.js";
import { DRIVER_ACTION, isDriver } from "../../search/threads/drivers.js";
import { loadOf, type NodeLoad } from "../../search/threads/index.js";
import type { OnThreads } from "../../search/threads/line.js";
import { SHARD_ACTIONS } from "../../search/threads/shards.js";
import type { Ledger } from "../ledger/ledger.js";
import type { Options } from "../messages.js";
import { historyOf } from "../records/history.js";
import type { ListedSearches } from "../records/listed-searches.js";
import type { NodeRecord } from "../records/node-record.js";
import { ON_THREADS_MS } from "../timing.js";
import type { Nodes } from "./nodes.js";
import type { Sample } from "./sample.js";
import type { Sampler } from "./sampler.js";
import type { Answer, Outbox } from "./under-way.js";

/** A server is asked which tasks are on threads only about so many, since it gathers far more than it sends us. */
const MOST_ASKED = { nodes: 50, tasks: 5000 };

/** What the second half of a sample has come to. */
export type Progress =
  /** These nodes' shard counts have been asked for. */
  | { readonly is: "asked"; readonly listed: ListedSearches; readonly nodes: readonly NodeRecord[] }
  | { readonly is: "read"; readonly listed: ListedSearches; readonly loads: readonly NodeLoad[] }
  | { readonly is: "failed"; readonly listed: ListedSearches; readonly error: Error };

interface Reading {
  readonly listed: ListedSearches;
  nodes: readonly NodeRecord[];
  awaited: number;
  onThreads?: OnThreads | undefined;
}

/** Follows a listing with the pools of its nodes, and where there is a queue, with what tells holding from waiting. */
export class PoolReadings {
  /** The latest error, if that was a missing right. */
  #refusal: Error | undefined;
  /** The actions of which the server does not say whether they are on threads. */
  readonly #unsaid = new Set<string>();
  readonly #readings = new Map<Sample, Reading>();

  constructor(
    private readonly options: Options,
    private readonly nodes: Nodes,
    private readonly sampler: Sampler,
    private readonly ledger: Ledger,
  ) {}

  get isRefused(): boolean {
    return this.#refusal !== undefined;
  }

  get isIdle(): boolean {
    return this.#readings.size === 0;
  }

  /** A refusal to say which tasks are on threads may have been a passing fault. */
  beginMinute(): void {
    this.#unsaid.clear();
  }

  isReading({ sample }: ListedSearches): boolean {
    return this.#readings.has(sample);
  }

  begin(listed: ListedSearches, out: Outbox, now: number): Progress | undefined {
    const { sample } = listed;
    if (sample.pools === "none") return undefined;
    // For a view to ask again every second would only fill the cluster's audit log.
    if (this.#refusal && this.options.view) return { is: "failed", listed, error: this.#refusal };
    const reading = { listed, nodes: [], awaited: 1 };
    this.#readings.set(sample, reading);
    if (sample.pools === "sampled") return this.#askForShards(reading, out, now);
    this.sampler.readPools(sample, this.#nodesOf(sample), false, out, now);
    return undefined;
  }

  takePools({ request, result }: Answer<"pools">, out: Outbox, now: number): Progress | undefined {
    const { sample } = request;
    const pace = this.sampler.paceOf(request);
    const reading = sample && this.#readings.get(sample);
    this.#refusal = result instanceof ClusterError && result.fault === "rights" ? result : undefined;
    if (result instanceof Error) {
      this.nodes.takeFailure(request, result, pace, now);
      if (!this.options.view) out.events.push({ is: "failed", what: "pools", error: result, node: sample?.apart?.id });
      if (sample) this.#readings.delete(sample);
      return reading && { is: "failed", listed: reading.listed, error: result };
    }
    const missing = this.nodes.takePools(request, result, pace, now);
    const partial = result.pools.filter(({ partFailure }) => partFailure !== undefined);
    // The heap limit cannot act on these, and no other metric would show it.
    const unseen = this.options.policy.heapLimit === undefined ? [] : partial.filter(({ heap }) => !heap);
    const nodes = [...missing, ...unseen.map(({ node }) => node)];
    if (nodes.length > 0)
      out.events.push({ is: "pools-missing", nodes, reason: result.silentReason ?? unseen[0]?.partFailure });
    if (partial[0])
      out.events.push({ is: "pools-partial", nodes: partial.map(({ node }) => node), reason: partial[0].partFailure });
    if (!reading) return undefined;
    return request.withShards ? this.#take(reading, now) : this.#askForShards(reading, out, now);
  }

  takeOnThreads({ request, result }: Answer<"on-threads">, out: Outbox, now: number): Progress | undefined {
    const reading = this.#readings.get(request.sample);
    if (result instanceof Error) out.events.push({ is: "failed", what: "on-threads", error: result });
    const isRefused = result instanceof ClusterError && (result.fault === "rights" || result.fault === "bad-answer");
    if (isRefused) for (const action of request.actions) this.#unsaid.add(action);
    // Every server gives a driver's status, so an answer without one only shows that the drivers have ended.
    if (result === undefined) this.#unsaid.add(SHARD_ACTIONS);
    if (reading && !(result instanceof Error)) reading.onThreads = result;
    return reading && this.#take(reading, now);
  }

  #nodesOf({ apart }: Sample): NodeRecord[] {
    return apart ? [apart] : this.nodes.prompt;
  }

  #askForShards(reading: Reading, out: Outbox, now: number): Progress {
    const { listed } = reading;
    const { sample, listing } = listed;
    const seen = this.#nodesOf(sample).filter(({ id }) => sightOf(listing, id) === "seen");
    const nodes = seen.filter((node) => node.isSampled(now));
    reading.nodes = this.options.view ? this.#nodesOf(sample) : nodes;
    if (nodes.length === 0) return this.#read(reading, now);
    this.sampler.readPools(sample, nodes, true, out, now);

    const { asked, actions } = this.#toAskAbout(listed, nodes);
    const timeoutMs = Math.min(ON_THREADS_MS + 2 * listing.tookMs, this.options.deadline - now);
    if (asked.length > 0) out.requests.push({ is: "on-threads", sample, nodes: asked, actions, timeoutMs });
    reading.awaited = asked.length > 0 ? 2 : 1;
    return { is: "asked", listed, nodes };
  }

  /** The nodes and the kinds of task for which the server's word on who has a thread may add something. */
  #toAskAbout(listed: ListedSearches, nodes: readonly NodeRecord[]): { asked: string[]; actions: string[] } {
    const [asked, actions] = [[] as string[], new Set<string>()];
    let tasksLeft = MOST_ASKED.tasks;
    for (const node of nodes.slice(0, MOST_ASKED.nodes)) {
      const { tasks } = listed.lineOf(node.id);
      // With no more tasks than threads and no queue, every shard task is on a thread. The answer also says what each has allocated.
      const mayWait = node.hasQueue || tasks.length > (node.pool?.threads ?? 0) || node.heap.isRising;
      const wanted = [
        ...(mayWait && !tasks.every(isDriver) ? [SHARD_ACTIONS] : []),
        ...(tasks.some(isDriver) ? [DRIVER_ACTION] : []),
      ].filter((action) => !this.#unsaid.has(action));
      if (wanted.length > 0) tasksLeft -= tasks.length;
      if (wanted.length === 0 || tasksLeft < 0) continue;
      asked.push(node.id);
      for (const action of wanted) actions.add(action);
    }
    return { asked, actions: [...actions] };
  }

  #take(reading: Reading, now: number): Progress | undefined {
    reading.awaited -= 1;
    return reading.awaited === 0 ? this.#read(reading, now) : undefined;
  }

  /** A node that missed the reading has no load in this sample. */
  #read({ listed, nodes, onThreads }: Reading, now: number): Progress {
    this.#readings.delete(listed.sample);
    const loads = nodes.flatMap((node) => {
      if (!node.pool || node.unreadSince !== undefined) return [];
      const line = listed.lineOf(node.id);
      const history = line.tasks.some(isBatch) ? historyOf(node, listed, this.ledger, now) : undefined;
      return loadOf(node.pool, { ...line, onThreads, history });
    });
    return { is: "read", listed, loads };
  }
}
