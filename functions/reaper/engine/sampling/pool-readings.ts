import { ClusterError } from "../../errors.js";
import { sightOf } from "../../search/listing.js";
import { loadOf, type NodeLoad, type OnThreads } from "../../search/threads.js";
import type { Options } from "../messages.js";
import type { ListedSearches } from "../records/listed-searches.js";
import type { NodeRecord } from "../records/node-record.js";
import { ON_THREADS_MS } from "../timing.js";
import type { Nodes } from "./nodes.js";
import type { Sample } from "./sample.js";
import type { Sampler } from "./sampler.js";
import type { Answer, Outbox } from "./under-way.js";

/** OpenSearch is asked which tasks are on threads only about so many, since it gathers far more than it sends us. */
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
  #serverSays = true;
  readonly #readings = new Map<Sample, Reading>();

  constructor(
    private readonly options: Options,
    private readonly nodes: Nodes,
    private readonly sampler: Sampler,
  ) {}

  get isRefused(): boolean {
    return this.#refusal !== undefined;
  }

  get isIdle(): boolean {
    return this.#readings.size === 0;
  }

  /** A refusal to say which tasks are on threads may have been a passing fault. */
  beginMinute(): void {
    this.#serverSays = true;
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
    if (missing.length > 0) out.events.push({ is: "pools-missing", nodes: missing, reason: result.silentReason });
    if (!reading) return undefined;
    return request.withShards ? this.#take(reading) : this.#askForShards(reading, out, now);
  }

  takeOnThreads({ request, result }: Answer<"on-threads">, out: Outbox): Progress | undefined {
    const reading = this.#readings.get(request.sample);
    if (result instanceof Error) out.events.push({ is: "failed", what: "on-threads", error: result });
    const isRefused = result instanceof ClusterError && (result.fault === "rights" || result.fault === "bad-answer");
    if (isRefused || result === undefined) this.#serverSays = false;
    if (reading && !(result instanceof Error)) reading.onThreads = result;
    return reading && this.#take(reading);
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
    if (nodes.length === 0) return this.#read(reading);
    this.sampler.readPools(sample, nodes, true, out, now);

    let tasksLeft = MOST_ASKED.tasks;
    const asked = nodes.slice(0, this.#serverSays ? MOST_ASKED.nodes : 0).filter((node) => {
      const { length } = listed.lineOf(node.id).tasks;
      // With no more tasks than threads and no queue, every task is on a thread.
      const mayWait = node.hasQueue || length > (node.pool?.threads ?? 0);
      // The same answer says what each task has allocated.
      const isWanted = mayWait || node.heap.isRising;
      if (isWanted) tasksLeft -= length;
      return isWanted && length > 0 && tasksLeft >= 0;
    });
    const timeoutMs = Math.min(ON_THREADS_MS + 2 * listing.tookMs, this.options.deadline - now);
    if (asked.length > 0) out.requests.push({ is: "on-threads", sample, nodes: asked.map(({ id }) => id), timeoutMs });
    reading.awaited = asked.length > 0 ? 2 : 1;
    return { is: "asked", listed, nodes };
  }

  #take(reading: Reading): Progress | undefined {
    reading.awaited -= 1;
    return reading.awaited === 0 ? this.#read(reading) : undefined;
  }

  /** A node that missed the reading has no load in this sample. */
  #read({ listed, nodes, onThreads }: Reading): Progress {
    this.#readings.delete(listed.sample);
    const pools = nodes.flatMap(({ pool, unreadSince }) => (pool && unreadSince === undefined ? pool : []));
    return { is: "read", listed, loads: pools.map((pool) => loadOf(pool, listed.lineOf(pool.node, onThreads))) };
  }
}
