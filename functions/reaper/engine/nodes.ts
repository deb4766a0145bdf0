import { MAX_NODE_WAIT_MS, sightOf, UNNAMED_NODE } from "../search/listing.js";
import type { Pools } from "../search/threads.js";
import type { Memory } from "./memory.js";
import type { Listed, ListingRequest, Made, PoolsRequest } from "./messages.js";
import type { NodeRecord } from "./node-record.js";
import { newPaces, type Pace, type Paces } from "./pace.js";
import { PROMPT, SAMPLE_MS } from "./timing.js";

/** A request line has room for about 160 node ids. */
const MAX_NAMED = 100;

/**
 * Which nodes answered a reading and which missed it, and so who is asked together.
 * Prompt nodes share their requests. One that keeps them waiting is asked apart, at its own pace, until it is prompt again.
 */
export class Nodes {
  /** Of the prompt nodes. */
  readonly paces: Paces;
  /** False once a request for some nodes was refused, or answered for all. Nobody can then be asked apart. */
  #canName = true;

  /** Without `hurries`, a node is waited for as long as any is, and only a silent one is asked apart. */
  constructor(
    private readonly memory: Memory,
    private readonly hurries: boolean,
    deadline: number,
  ) {
    this.paces = newPaces(deadline);
  }

  get all(): NodeRecord[] {
    return [...this.memory.nodes.values()];
  }

  get prompt(): NodeRecord[] {
    return this.all.filter(({ apart }) => !apart);
  }

  /** What to put in a request for these nodes. Undefined asks all, and so also finds the nodes that have joined. */
  idsOf(nodes: readonly NodeRecord[]): string[] | undefined {
    const isWide = !this.#canName || nodes.length === this.memory.nodes.size || nodes.length > MAX_NAMED;
    return isWide ? undefined : nodes.map(({ id }) => id);
  }

  /** How long to wait for each prompt node, in a request that usually takes `usualMs`. */
  waitMs(pace: Pace, usualMs: number = pace.usual.ms ?? SAMPLE_MS): number {
    if (!this.hurries || pace.isFailing || !this.#canName || this.memory.nodes.size === 1) return MAX_NODE_WAIT_MS;
    return Math.min(MAX_NODE_WAIT_MS, Math.max(PROMPT.leastMs, PROMPT.timesUsual * usualMs));
  }

  /** Returns the listing as the rest of the engine is to see it: a node that is only slow is unasked, and not silent. */
  takeListing(request: ListingRequest, listed: Listed, now: number): Listed {
    const { sample } = request;
    this.#checkScope(request, listed);
    // Some services leave out each node's own share of the request.
    const heard = listed.heardNodes.size > 0 ? listed.heardNodes : new Set(listed.forest.tasks.map(({ node }) => node));
    for (const id of heard) this.memory.node(id, now).heardAt = now;
    const slow = this.#takeMisses(sample.paces.listings, sample.apart, listed, now);
    const listing = listed.askedNodes ? { ...listed, heardNodes: heard } : listed;
    for (const node of this.all) if (sightOf(listing, node.id) === "unseen") node.miss(now);

    const asked = slow.length > 0 ? [...(listed.askedNodes ?? this.memory.nodes.keys())] : undefined;
    const stillSilent = sample.isFull ? this.all.filter(({ isSilent }) => isSilent).map(({ id }) => id) : [];
    if (sample.pools === "none") this.#rejoinIfPrompt(sample.apart, listed);
    return {
      ...listing,
      ...(asked && { heardNodes: heard, askedNodes: new Set(asked.filter((id) => !slow.includes(id))) }),
      silentNodes: [
        ...listed.silentNodes.filter((id) => !slow.includes(id) && !stillSilent.includes(id)),
        ...stillSilent,
      ],
    };
  }

  /** Returns the nodes that did not give their pools in the longest wait. */
  takePools(request: PoolsRequest, answer: Pools & Made, pace: Pace, now: number): string[] {
    const apart = request.sample?.apart;
    this.#checkScope(request, answer);
    const read = new Set(answer.pools.map(({ node }) => node));
    for (const pool of answer.pools) this.memory.node(pool.node, now).takePool(pool, now);
    for (const node of this.#named(answer.askedNodes)) if (!read.has(node.id)) node.miss(now);
    const slow = this.#takeMisses(pace, apart, answer, now, this.hurries);
    this.#rejoinIfPrompt(apart, answer);
    return answer.silentNodes.filter((id) => !slow.includes(id));
  }

  /** A request that failed was missed by every node that it asked. */
  takeFailure({ nodes }: ListingRequest | PoolsRequest, error: Error, pace: Pace, now: number): void {
    pace.failed(error, now);
    for (const node of this.#named(nodes && new Set(nodes))) node.miss(now);
  }

  #named(ids: ReadonlySet<string> | undefined): NodeRecord[] {
    return this.all.filter(({ id }) => ids?.has(id) ?? true);
  }

  #checkScope({ nodes }: ListingRequest | PoolsRequest, { askedNodes }: Made): void {
    if (!nodes || askedNodes) return;
    this.#canName = false;
    for (const node of this.all) node.apart = undefined;
  }

  /** Sets apart the nodes that were waited for in vain. Returns those that may only be slow, and are asked again at once. */
  #takeMisses(
    pace: Pace,
    apart: NodeRecord | undefined,
    { silentNodes, waitMs, tookMs }: Made & Pick<Pools, "silentNodes">,
    now: number,
    setsApart = true,
  ): string[] {
    const missed = silentNodes.filter((id) => id !== UNNAMED_NODE).map((id) => this.memory.node(id, now));
    for (const node of missed) node.miss(now);
    const areSetApart =
      setsApart && this.#canName && !apart && missed.length > 0 && this.prompt.some((node) => !missed.includes(node));
    if (apart && missed.includes(apart)) pace.failed(undefined, now);
    else pace.answered(areSetApart ? undefined : tookMs, now);
    // With no prompt node left there is nobody to shield, and only a request to all can show the cluster to be down.
    if (!apart && missed.length > 0 && this.prompt.every((node) => missed.includes(node)))
      for (const node of this.all) node.apart = undefined;
    if (!areSetApart) return [];

    const wasHurried = waitMs < MAX_NODE_WAIT_MS;
    for (const node of missed.filter((node) => !node.apart)) {
      node.apart = newPaces();
      if (wasHurried) continue;
      node.apart.listings.asked(now);
      node.apart.listings.failed(undefined, now);
    }
    return wasHurried ? missed.filter(({ isSilent }) => !isSilent).map(({ id }) => id) : [];
  }

  #rejoinIfPrompt(node: NodeRecord | undefined, { tookMs }: Made): void {
    if (!node?.apart || node.apart.listings.isFailing || node.apart.pools.isFailing) return;
    const slowestMs = Math.max(tookMs, node.apart.listings.usual.ms ?? 0);
    if (slowestMs < this.waitMs(this.paces.listings)) node.apart = undefined;
  }
}
