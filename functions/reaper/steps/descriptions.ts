import pLimit from "p-limit";
import { asError } from "../errors.js";
import type { Run } from "../loop/run.js";
import { readDescription } from "../policy/description.js";
import type { Search } from "../policy/searches.js";
import { type Details, detailsOf } from "../report/audit.js";

interface Described {
  /** All of them, as the policy needs; `details` holds them cut for printing. */
  readonly indices: readonly string[] | undefined;
  readonly details: Details;
}

/** Too short for any answer, so not worth a request. */
export const MIN_REQUEST_MS = 20;
const LEISURE_MS = 2000;
const MAX_AT_LEISURE = 500;

/** Fetches descriptions one by one, since a detailed listing carries every query in the cluster. */
export class Descriptions {
  readonly #described = new Map<string, Described>();
  readonly #leisurely = pLimit(8);

  constructor(private readonly run: Run) {}

  of(search: Search): Described | undefined {
    return this.#described.get(search.top.id);
  }

  /** Never fails, and is over by `until`. */
  async fetch(search: Search, until: number): Promise<void> {
    const { id, description } = search.top;
    const timeoutMs = Math.min(until, this.run.deadline) - this.run.clock.now();
    if (this.#described.has(id)) return;
    // A scroll page's description is its scroll id and nothing more.
    if (description !== undefined || search.kind === "scroll") return this.#keep(search, description);
    if (timeoutMs < MIN_REQUEST_MS) return;
    try {
      const found = await this.run.cluster.get(id, timeoutMs);
      if ("task" in found) this.#keep(search, found.task.description);
    } catch (error) {
      this.run.log.warn("A search's description could not be fetched", { taskId: id, error: asError(error).message });
    }
  }

  /** For searches whose cancel does not wait on it: as many from the front as a short while allows. */
  async fetchSome(searches: readonly Search[]): Promise<void> {
    const until = this.run.clock.now() + LEISURE_MS;
    await this.#leisurely.map(searches.slice(0, MAX_AT_LEISURE), (search) => this.fetch(search, until));
  }

  #keep({ top, kind }: Search, description = ""): void {
    const request = readDescription(description, kind);
    // Cloned, because a slice of a string keeps all of it alive, and one description can be megabytes.
    this.#described.set(
      top.id,
      structuredClone({ indices: request.indices, details: detailsOf(request, this.run.settings.logQueries) }),
    );
  }
}
