import { isShardQuery } from "../search/actions.js";
import { indexOfShard } from "../search/description.js";
import type { Search } from "../search/searches.js";
import { MIN_REQUEST_MS, type Run } from "./run.js";

const MAX_SEARCHES = 16;
const MAX_SHARDS = 3;
/** Short, since cancels may wait on it, and all that a shard can settle is a warning. */
const WINDOW_MS = 200;

/** For searches whose own descriptions name no index: what the descriptions of their shard tasks say. Never fails. */
export class ShardIndices {
  readonly #known = new Map<string, string[]>();

  constructor(private readonly run: Run) {}

  /** The indices on which some of its shard tasks were seen. There may be others. */
  indicesOf(search: Search): readonly string[] | undefined {
    return this.#known.get(search.top.id);
  }

  /** Asks once about each of the first few searches, and is over by `until`. Returns whether any has an index. */
  async fetch(searches: readonly Search[], until: number): Promise<boolean> {
    const timeoutMs = Math.min(WINDOW_MS, until - this.run.clock.now());
    const chosen = searches.slice(0, MAX_SEARCHES);
    if (timeoutMs >= MIN_REQUEST_MS) await Promise.all(chosen.map((search) => this.#fetchOne(search, timeoutMs)));
    return chosen.some((search) => this.indicesOf(search)?.length);
  }

  async #fetchOne({ top, tasks }: Search, timeoutMs: number): Promise<void> {
    const shards = tasks.filter(isShardQuery).slice(0, MAX_SHARDS);
    if (shards.length === 0 || this.#known.has(top.id)) return;
    this.#known.set(top.id, []);
    // A failure leaves the search in doubt, which has its own warning.
    const found = await Promise.all(shards.map(({ id }) => this.run.cluster.get(id, timeoutMs).catch(() => undefined)));
    this.#known.set(
      top.id,
      found.flatMap((shard) => (shard && "task" in shard && indexOfShard(shard.task)) || []),
    );
  }
}
