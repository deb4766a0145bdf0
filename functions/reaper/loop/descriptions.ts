import pLimit from "p-limit";
import { asError } from "../errors.js";
import { type Described, describe } from "../report/described.js";
import type { Search } from "../search/searches.js";
import { MIN_REQUEST_MS, type Run } from "./run.js";
import { ShardIndices } from "./shard-indices.js";

const WAIT_MS = 2000;
const MAX_UNDER_WAY = 32;
const MAX_IN_TURN = 500;

/** Fetches descriptions one by one, since a detailed listing carries every query in the cluster. Never fails. */
export class Descriptions {
  readonly shards: ShardIndices;
  readonly #known = new Map<string, Described>();
  readonly #coming = new Map<string, Promise<void>>();
  readonly #inTurn = pLimit(8);
  #underWay = 0;

  constructor(private readonly run: Run) {
    this.shards = new ShardIndices(run);
  }

  of(search: Search): Described | undefined {
    return this.#known.get(search.top.id);
  }

  /** Undefined unless its description has been asked for and may still come. */
  coming(search: Search): Promise<void> | undefined {
    return this.#coming.get(search.top.id);
  }

  /** Over by `until`. */
  async fetch(search: Search, until: number, start = (get: () => Promise<void>) => get()): Promise<void> {
    const { id } = search.top;
    if (this.#known.has(id)) return;
    const coming = this.#coming.get(id) ?? start(() => this.#get(search, until)).finally(() => this.#coming.delete(id));
    this.#coming.set(id, coming);
    await coming;
  }

  /** For a search that is about to be cancelled: at once, or not at all. */
  async fetchNow(search: Search): Promise<void> {
    if (this.#underWay < MAX_UNDER_WAY) await this.fetch(search, this.run.clock.now() + WAIT_MS);
  }

  /** For searches that nothing waits on: as many from the front as a short while allows. */
  async fetchInTurn(searches: readonly Search[]): Promise<void> {
    const until = this.run.clock.now() + WAIT_MS;
    await Promise.all(searches.slice(0, MAX_IN_TURN).map((search) => this.fetch(search, until, this.#inTurn)));
  }

  async #get(search: Search, until: number): Promise<void> {
    const { id, description } = search.top;
    const keep = (text?: string) => void this.#known.set(id, describe(search, text, this.run.settings.logQueries));
    const timeoutMs = Math.min(until, this.run.deadline) - this.run.clock.now();
    // A scroll page's description is its scroll id and nothing more.
    if (description !== undefined || search.kind === "scroll") return keep(description);
    if (timeoutMs < MIN_REQUEST_MS) return;
    this.#underWay += 1;
    try {
      const found = await this.run.cluster.get(id, timeoutMs);
      if ("task" in found) keep(found.task.description);
    } catch (error) {
      this.run.log.warn("A search's description could not be fetched", { taskId: id, error: asError(error).message });
    }
    this.#underWay -= 1;
  }
}
