import { asError } from "../errors.js";
import type { Verdict } from "../rules/verdict.js";
import type { Listing } from "../search/listing.js";
import { findThreads, type Pools, type Threads } from "../search/threads.js";
import { type Run, timeLeft } from "./run.js";

const POOLS_MS = 9000;
const OWN_WORD_MS = 1000;
/** OpenSearch is asked which tasks are on threads only about so many, since it gathers far more than it sends us. */
const MAX_ASKED = { nodes: 50, tasks: 5000 };

/** Asks the cluster who is on its search threads. */
export class ThreadReader {
  #serverSays = true;

  constructor(private readonly run: Run) {}

  async pools(): Promise<Pools & { readonly tookMs: number }> {
    const answer = await this.run.cluster.searchPools(Math.min(POOLS_MS, timeLeft(this.run)));
    const { silentNodes: nodes } = answer;
    if (nodes.length > 0)
      this.run.log.warn("Some nodes did not give their thread pools, so overload there is unseen", { nodes });
    return answer;
  }

  /** `pools` must have been read after `listing`. Never fails. */
  async threads(listing: Listing, verdicts: readonly Verdict[], { pools }: Pools): Promise<Threads> {
    const searches = verdicts.map(({ search }) => search);
    const counted = findThreads(listing, searches, pools);
    let tasks = 0;
    const asked = counted.nodes
      .filter(({ queue }) => queue > 0)
      .slice(0, MAX_ASKED.nodes)
      .filter(({ holding, waiting }) => {
        tasks += holding.length + waiting.length;
        return tasks <= MAX_ASKED.tasks;
      });
    if (!this.#serverSays || asked.length === 0) return counted;
    try {
      const onThreads = await this.run.cluster.tasksOnThreads(
        asked.map(({ node }) => node),
        Math.min(OWN_WORD_MS, timeLeft(this.run)),
      );
      this.#serverSays = onThreads !== undefined;
      return onThreads ? findThreads(listing, searches, pools, onThreads) : counted;
    } catch (error) {
      this.run.log.warn("OpenSearch did not say which tasks are on threads, so they were counted", {
        error: asError(error).message,
      });
      return counted;
    }
  }
}
