import { type Listing, sightOf } from "../../search/listing.js";
import type { Search } from "../../search/searches.js";
import { Ledger } from "../ledger/ledger.js";
import { FORGET_MS, UNSEEN_MS } from "../timing.js";
import { NodeRecord } from "./node-record.js";
import type { PoolLine } from "./pool-line.js";
import { SearchRecord } from "./search-record.js";
import type { Shedding } from "./shedding.js";

/**
 * All that outlasts one run of the engine, and the one place that forgets.
 * A warm function keeps it while its settings are the same. Losing it may delay a cancel, and never causes one.
 */
export class Memory {
  readonly nodes = new Map<string, NodeRecord>();
  /** By top task. */
  readonly searches = new Map<string, SearchRecord>();
  /** Where the wait limit stands in each pool. It goes with the node's record. */
  readonly shedding = new WeakMap<PoolLine, Shedding>();
  readonly ledger = new Ledger();

  node(id: string, now: number): NodeRecord {
    const node = this.nodes.get(id) ?? new NodeRecord(id, now);
    this.nodes.set(id, node);
    return node;
  }

  nodesOf(ids: readonly string[]): NodeRecord[] {
    return ids.flatMap((id) => this.nodes.get(id) ?? []);
  }

  /** Undefined for a task that only has the id of one that was known, as after a node's restart. */
  find({ top }: Search): SearchRecord | undefined {
    const record = this.searches.size > 0 ? this.searches.get(top.id) : undefined;
    return record?.search.top.startMs === top.startMs ? record : undefined;
  }

  search(search: Search, listedAt: number): SearchRecord {
    const record = this.find(search) ?? new SearchRecord(search, listedAt);
    this.searches.set(record.id, record);
    return record;
  }

  /** When it was last known to run, which on a slow link is well before now. */
  seenAt({ listedAt, nodes }: SearchRecord): number {
    return Math.max(listedAt, ...this.nodesOf(nodes).map(({ sampledAt }) => sampledAt));
  }

  /** Brings the ledger up to date with these records. */
  enter(records: Iterable<SearchRecord>): void {
    for (const record of records) if (record.described) this.ledger.take(record, this.seenAt(record));
  }

  /** Begins a run. Nobody watched between the last one and this, so each node has missed its readings since its latest. */
  resume(now: number): void {
    for (const node of this.nodes.values()) {
      node.miss(node.readAt);
      if (now < node.readAt + UNSEEN_MS) continue;
      node.expire(now);
      this.nodes.delete(node.id);
    }
    for (const record of this.searches.values()) record.overdueFor = undefined;
  }

  /** Has each node drop the state that is too old to go by. */
  expire(now: number): void {
    for (const node of this.nodes.values()) node.expire(now);
  }

  /** Forgets what is too old, and the searches that `listing` shows to have ended. Returns those that finished. */
  forget(listing: Listing, listedAt: number, now: number): SearchRecord[] {
    const ended: SearchRecord[] = [];
    const unreadable = new Set(listing.unreadable);
    for (const record of this.searches.values()) {
      const { id, search, fate } = record;
      const isMissing = record.listedAt < listedAt && sightOf(listing, search.top.node) === "seen";
      const isGone = isMissing && !unreadable.has(id);
      if (!isGone && now < record.listedAt + FORGET_MS) continue;
      // Shard tasks outlive their top only when it has failed, as it does when its caller hangs up.
      if (listing.forest.childrenOf(id).length > 0) record.setFate("cancelled");
      else record.setFate(isGone && (fate === "running" || fate === "queried") ? "finished" : "lost");
      record.hasEnded = true;
      this.searches.delete(id);
      if (fate) ended.push(record);
    }
    this.enter(ended);
    for (const node of this.nodes.values()) {
      // `expire` has long emptied the line of such a node.
      if (now >= node.namedAt + FORGET_MS) this.nodes.delete(node.id);
    }
    this.ledger.forget(now);
    return ended.filter(({ fate, overdueFor }) => fate === "finished" && !overdueFor);
  }
}
