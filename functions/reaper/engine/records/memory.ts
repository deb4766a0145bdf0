import { type Listing, sightOf } from "../../search/listing.js";
import type { Search } from "../../search/searches.js";
import { Evidence } from "../ledger/evidence.js";
import { FORGET_MS, UNSEEN_MS } from "../timing.js";
import { NodeRecord } from "./node-record.js";
import { SearchRecord } from "./search-record.js";

/**
 * All that outlasts one run of the engine, and the one place that forgets.
 * A warm function keeps it while its settings are the same. Losing it may delay a cancel, and never causes one.
 */
export class Memory {
  readonly nodes = new Map<string, NodeRecord>();
  /** By top task. */
  readonly searches = new Map<string, SearchRecord>();
  readonly evidence = new Evidence();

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

  /** Forgets what is too old, and the searches that `listing` shows to have ended, which it returns. */
  forget(listing: Listing, listedAt: number, now: number): SearchRecord[] {
    const ended: SearchRecord[] = [];
    const unreadable = new Set(listing.unreadable);
    for (const record of this.searches.values()) {
      const { id, search } = record;
      const isMissing = record.listedAt < listedAt && sightOf(listing, search.top.node) === "seen";
      const hasEnded = isMissing && !unreadable.has(id);
      if (hasEnded) ended.push(record);
      if (hasEnded || now >= record.listedAt + FORGET_MS) this.searches.delete(id);
    }
    for (const node of this.nodes.values()) {
      // `expire` has long emptied the line of such a node.
      if (now >= node.namedAt + FORGET_MS) this.nodes.delete(node.id);
    }
    this.evidence.forget(now);
    return ended;
  }
}
