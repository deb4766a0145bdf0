import { MAX_NODE_WAIT_MS, sightOf, UNNAMED_NODE } from "../../search/listing.js";
import type { Pools } from "../../search/threads/pools.js";
import type { Listed, ListingRequest, Made, Options, PoolsRequest } from "../messages.js";
import type { Memory } from "../records/memory.js";
import type { NodeRecord } from "../records/node-record.js";
import { PROMPT, SAMPLE_MS, WATCH_MS } from "../timing.js";
import { newPaces, type Pace, type Paces } from "./pace.js";
import { followsOverload } from "./sample.js";
import type { Sent } from "./under-way.js";

/** The servers take a request line of 4 KB, which has room for about 160 node ids. */
const MAX_NAMED = 100;

type Answer = Made & Pick<Pools, "silentNodes">;

/**
 * Which nodes answered a reading and which missed it, and so who is asked together. Prompt nodes share their requests.
 * One that keeps them waiting is asked apart, at its own pace, until it is prompt again. Each run finds that out anew.
 */
export class Nodes {
  /** Of the prompt nodes. */
  readonly paces: Paces;
  readonly #apart = new Map<NodeRecord, Paces>();
  /** False once a request for some nodes was refused, or answered for all. Nobody can then be asked apart. */
  #canName = true;

  constructor(
    private readonly memory: Memory,
    private readonly options: Options,
  ) {
    this.paces = newPaces(options.deadline);
  }

  /** Otherwise a node is waited for as long as any is, and only a silent one is asked apart. */
  get #hurries(): boolean {
    return followsOverload(this.options);
  }

  get all(): NodeRecord[] {
    return [...this.memory.nodes.values()];
  }

  get prompt(): NodeRecord[] {
    return this.all.filter((node) => !this.#apart.has(node));
  }

  get apart(): [NodeRecord, Paces][] {
    return [...this.#apart];
  }

  /** A refusal to name nodes may have been a passing fault. */
  beginMinute(): void {
    this.#canName = true;
    for (const pace of Object.values(this.paces)) pace.beginMinute();
  }

  /** What to put in a request for these nodes. Undefined asks all, and so also finds the nodes that have joined. */
  idsOf(nodes: readonly NodeRecord[]): string[] | undefined {
    const isWide = !this.#canName || nodes.length === this.memory.nodes.size || nodes.length > MAX_NAMED;
    return isWide ? undefined : nodes.map(({ id }) => id);
  }

  /** How long to wait for each prompt node, in a request that usually takes `usualMs`. */
  waitMs(pace: Pace, usualMs: number = pace.usual.ms ?? SAMPLE_MS, hurries = this.#hurries): number {
    if (!hurries || pace.isFailing || !this.#canName || this.memory.nodes.size === 1) return MAX_NODE_WAIT_MS;
    return Math.min(MAX_NODE_WAIT_MS, Math.max(PROMPT.leastMs, PROMPT.timesUsual * usualMs));
  }

  /** Returns the listing as the rest of the engine is to see it: a node that is only slow is unasked, and not silent. */
  takeListing(request: Sent<"listing">, listed: Listed, now: number): Listed {
    const { sample } = request;
    this.#checkScope(request, listed);
    // Some services leave out each node's own share of the request.
    const heard = listed.heardNodes.size > 0 ? listed.heardNodes : new Set(listed.forest.tasks.map(({ node }) => node));
    for (const id of [...heard, ...listed.silentNodes])
      if (id !== UNNAMED_NODE) this.memory.node(id, now).namedAt = now;
    if (sample.apart) this.#takeApart(sample.apart, sample.paces.listings, listed, sample.pools === "none", now);
    const slow = sample.apart ? [] : this.#takeTogether(sample.paces.listings, listed, true, now);
    const listing = listed.askedNodes ? { ...listed, heardNodes: heard } : listed;
    for (const node of this.all) if (sightOf(listing, node.id) === "unseen") node.miss(now);

    const asked = slow.length > 0 ? [...(listed.askedNodes ?? this.memory.nodes.keys())] : undefined;
    const silent = [...listed.silentNodes, ...(sample.isFull ? this.#silent : [])].filter((id) => !slow.includes(id));
    return {
      ...listing,
      ...(asked && { heardNodes: heard, askedNodes: new Set(asked.filter((id) => !slow.includes(id))) }),
      silentNodes: silent.filter((id, place) => id === UNNAMED_NODE || silent.indexOf(id) === place),
    };
  }

  /** Returns the nodes that gave no pools in the longest wait, or that the answer leaves out although they list tasks. */
  takePools(request: Sent<"pools">, answer: Pools & Made, pace: Pace, now: number): string[] {
    const apart = request.sample?.apart;
    this.#checkScope(request, answer);
    const read = new Set(answer.pools.map(({ node }) => node));
    const heapLimit = this.#hurries ? this.options.policy.heapLimit : undefined;
    for (const pool of answer.pools) this.memory.node(pool.node, now).takePool(pool, now, heapLimit, pace.askedAt);
    const unread = this.#named(answer.askedNodes).filter(({ id }) => !read.has(id));
    for (const node of unread) node.miss(now);
    if (apart) this.#takeApart(apart, pace, answer, true, now);
    const slow = apart ? [] : this.#takeTogether(pace, answer, this.#hurries, now);
    // A node that no answer has named for a minute has left the cluster.
    const isLeftOut = ({ namedAt, unreadSince = now }: NodeRecord): boolean =>
      namedAt >= Math.max(unreadSince, now - WATCH_MS);
    const leftOut = unread.filter(isLeftOut).map(({ id }) => id);
    return [...new Set([...answer.silentNodes, ...leftOut])].filter((id) => !slow.includes(id));
  }

  /** A request that failed was missed by every node that it asked. */
  takeFailure({ nodes }: ListingRequest | PoolsRequest, error: Error, pace: Pace, now: number): void {
    pace.failed(error, now);
    for (const node of this.#named(nodes && new Set(nodes))) node.miss(now);
  }

  /** The nodes whose latest listing of their own brought nothing. */
  get #silent(): string[] {
    return this.apart.flatMap(([{ id }, { listings }]) => (listings.isFailing ? id : []));
  }

  #named(ids: ReadonlySet<string> | undefined): NodeRecord[] {
    return this.all.filter(({ id }) => ids?.has(id) ?? true);
  }

  #checkScope({ nodes }: ListingRequest | PoolsRequest, { askedNodes }: Made): void {
    if (!nodes || askedNodes) return;
    this.#canName = false;
    this.#apart.clear();
  }

  /** An answer for a node that is asked apart. After the last of a sample that was quick throughout, it rejoins. */
  #takeApart(node: NodeRecord, pace: Pace, { silentNodes, tookMs }: Answer, isLast: boolean, now: number): void {
    if (silentNodes.includes(node.id)) pace.failed(undefined, now);
    else pace.answered(tookMs, now);
    const paces = isLast ? this.#apart.get(node) : undefined;
    if (!paces || paces.listings.isFailing || paces.pools.isFailing) return;
    if (Math.max(tookMs, paces.listings.usual.ms ?? 0) < this.waitMs(this.paces.listings)) this.#apart.delete(node);
  }

  /** An answer for prompt nodes. Sets apart those that were waited for in vain, and returns those that may only be slow. */
  #takeTogether(pace: Pace, { silentNodes, waitMs, tookMs }: Answer, maySetApart: boolean, now: number): string[] {
    const missed = silentNodes.filter((id) => id !== UNNAMED_NODE).map((id) => this.memory.node(id, now));
    const isAnyLeft = this.prompt.some((node) => !missed.includes(node));
    const setsApart = maySetApart && this.#canName && missed.length > 0 && isAnyLeft;
    pace.answered(setsApart ? undefined : tookMs, now);
    // With no prompt node left there is nobody to shield, and only a request to all can show the cluster to be down.
    if (!isAnyLeft) this.#apart.clear();
    if (!setsApart) return [];

    const wasHurried = waitMs < MAX_NODE_WAIT_MS;
    for (const node of missed.filter((node) => !this.#apart.has(node))) {
      const paces = newPaces(this.options.deadline);
      this.#apart.set(node, paces);
      if (wasHurried) continue;
      // It has had the longest wait, so it is silent, and its own pace begins with a rest.
      paces.listings.asked(now);
      paces.listings.failed(undefined, now);
    }
    return wasHurried ? silentNodes.filter((id) => id !== UNNAMED_NODE && !this.#silent.includes(id)) : [];
  }
}
