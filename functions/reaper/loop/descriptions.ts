import pLimit from "p-limit";
import { asError } from "../errors.js";
import { isShardQuery } from "../policy/actions.js";
import { indexOfShard, readDescription } from "../policy/description.js";
import type { Shape } from "../policy/repeats.js";
import type { Search } from "../policy/searches.js";
import { type Details, detailsOf } from "../report/audit.js";
import type { Run } from "./run.js";

export interface Described extends Shape {
  /** The same, cut for printing. */
  readonly details: Details;
}

/** Too short for any answer, so not worth a request. */
export const MIN_REQUEST_MS = 20;
const WAIT_MS = 2000;
const MAX_UNDER_WAY = 32;
const MAX_IN_TURN = 500;
const MAX_SHARDS = 3;

/** Fetches descriptions one by one, since a detailed listing carries every query in the cluster. Never fails. */
export class Descriptions {
  readonly #known = new Map<string, Described>();
  readonly #coming = new Map<string, Promise<void>>();
  readonly #shardIndices = new Map<string, string[]>();
  readonly #inTurn = pLimit(8);
  #underWay = 0;

  constructor(private readonly run: Run) {}

  of(search: Search): Described | undefined {
    return this.#known.get(search.top.id);
  }

  /** Undefined unless its description has been asked for and may still come. */
  coming(search: Search): Promise<void> | undefined {
    return this.#coming.get(search.top.id);
  }

  /** Over by `until`. */
  fetch(search: Search, until: number): Promise<void> {
    return this.#once(search, () => this.#get(search, until));
  }

  /** For a search whose cancel waits on it: at once, or not at all. */
  async fetchNow(search: Search): Promise<void> {
    if (this.#underWay < MAX_UNDER_WAY) await this.fetch(search, this.run.clock.now() + WAIT_MS);
  }

  /** For searches that nothing waits on: as many from the front as a short while allows. */
  async fetchInTurn(searches: readonly Search[]): Promise<void> {
    const until = this.run.clock.now() + WAIT_MS;
    const inTurn = (search: Search): Promise<void> =>
      this.#once(search, () => this.#inTurn(() => this.#get(search, until)));
    await Promise.all(searches.slice(0, MAX_IN_TURN).map(inTurn));
  }

  /** The indices on which some of its shard tasks were seen. There may be others. */
  shardIndicesOf(search: Search): readonly string[] | undefined {
    return this.#shardIndices.get(search.top.id);
  }

  /** For a search whose own description names no index. Asks once, of its first few shard tasks, and is over by `until`. */
  async fetchShardIndices(search: Search, until: number): Promise<void> {
    const shards = search.tasks.filter(isShardQuery).slice(0, MAX_SHARDS);
    const timeoutMs = Math.min(until, this.run.deadline) - this.run.clock.now();
    if (shards.length === 0 || timeoutMs < MIN_REQUEST_MS || this.#shardIndices.has(search.top.id)) return;
    this.#shardIndices.set(search.top.id, []);
    // A failure leaves the search in doubt, which has its own warning.
    const found = await Promise.all(shards.map(({ id }) => this.run.cluster.get(id, timeoutMs).catch(() => undefined)));
    const indices = found.flatMap((shard) => (shard && "task" in shard && indexOfShard(shard.task)) || []);
    this.#shardIndices.set(search.top.id, indices);
  }

  async #once(search: Search, get: () => Promise<void>): Promise<void> {
    const { id } = search.top;
    if (this.#known.has(id)) return;
    if (!this.#coming.has(id))
      this.#coming.set(
        id,
        get().finally(() => this.#coming.delete(id)),
      );
    await this.#coming.get(id);
  }

  async #get(search: Search, until: number): Promise<void> {
    const { id, description } = search.top;
    const timeoutMs = Math.min(until, this.run.deadline) - this.run.clock.now();
    // A scroll page's description is its scroll id and nothing more.
    if (description !== undefined || search.kind === "scroll") return this.#keep(search, description);
    if (timeoutMs < MIN_REQUEST_MS) return;
    this.#underWay += 1;
    try {
      const found = await this.run.cluster.get(id, timeoutMs);
      if ("task" in found) this.#keep(search, found.task.description);
    } catch (error) {
      this.run.log.warn("A search's description could not be fetched", { taskId: id, error: asError(error).message });
    }
    this.#underWay -= 1;
  }

  #keep({ top, kind }: Search, description = ""): void {
    const request = readDescription(description, kind);
    const details = detailsOf(request, this.run.settings.logQueries);
    const queryLength = request.queries.reduce((sum, query) => sum + query.length, 0);
    const described = { indices: request.indices, fingerprint: details.fingerprint, queryLength, details };
    // Cloned, because a slice of a string keeps all of it alive, and one description can be megabytes.
    this.#known.set(top.id, structuredClone(described));
  }
}
