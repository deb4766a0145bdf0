import type { Listing } from "../cluster/listing.js";
import { ReaperError, SettingsError } from "../errors.js";
import { LISTED_ACTIONS } from "../policy/actions.js";
import type { Warn } from "../report/log.js";
import type { Totals } from "../report/totals.js";
import { type Run, timeLeft } from "../run.js";
import { quote } from "../text.js";

/** A listing, placed in time by our own clock. */
export interface Snapshot extends Listing {
  readonly askedAt: number;
  readonly receivedAt: number;
  /** The nodes that `REAPER_NODES` selects. Undefined selects all. */
  readonly coordinators: ReadonlySet<string> | undefined;
}

/** For every address together. A slow cluster gets as long to confirm a cancel as it had to show the search. */
export const LISTING_MS = 24_000;
const MIN_INTERVAL_MS = 250;
const MAX_BACKOFF_MS = 8000;
const MIN_LISTING_MS = 50;

/** Lists the searches, and knows how soon the cluster should be asked again. */
export class Lister {
  #coordinators: ReadonlySet<string> | undefined;
  #failuresInARow = 0;
  #usualMs = 0;
  #readyAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly run: Run,
    private readonly totals: Totals,
  ) {}

  /**
   * The first moment from `wantedAt` on at which to list again: at most four times a second, for at most half of the time,
   * and less after a failure. Undefined when a listing then could not end in time.
   */
  slotFrom(wantedAt: number): number | undefined {
    const at = Math.max(wantedAt, this.#readyAt);
    const leftMs = this.run.deadline - Math.max(at, this.run.clock.now());
    return leftMs >= Math.max(2 * MIN_LISTING_MS, 1.25 * this.#usualMs) ? at : undefined;
  }

  async list(wantedMs: number = LISTING_MS): Promise<Snapshot> {
    const { clock, cluster, log } = this.run;
    const timeoutMs = Math.min(wantedMs, timeLeft(this.run));
    const askedAt = clock.now();
    try {
      if (timeoutMs < MIN_LISTING_MS)
        throw new ReaperError("No time was left to list the searches. Raise the function's timeout to 70 s.");
      const [listing, coordinators] = await Promise.all([
        cluster.list({ actions: LISTED_ACTIONS.join() }, timeoutMs),
        this.#coordinators ?? this.#selectNodes(timeoutMs),
      ]);
      this.#coordinators = coordinators;
      this.#failuresInARow = 0;
      this.#usualMs = clock.now() - askedAt;
      this.totals.sawSilentNodes(listing.silentNodes.length);
      warnAboutGaps(listing, log.warn);
      return { ...listing, askedAt, receivedAt: clock.now(), coordinators };
    } catch (error) {
      this.#failuresInARow += 1;
      throw error;
    } finally {
      const tookMs = clock.now() - askedAt;
      const backoffMs = Math.min(MAX_BACKOFF_MS, MIN_INTERVAL_MS * 2 ** this.#failuresInARow);
      this.#readyAt = askedAt + Math.max(backoffMs, tookMs + Math.min(tookMs, MAX_BACKOFF_MS));
    }
  }

  /** Each selected node lists its own share of this very request. The Nodes API would take one more privilege. */
  async #selectNodes(timeoutMs: number): Promise<Set<string> | undefined> {
    const { nodes } = this.run.settings;
    if (nodes === undefined) return undefined;
    const { forest, silentNodes } = await this.run.cluster.list(
      { nodes, actions: "cluster:monitor/tasks/lists*" },
      timeoutMs,
    );
    const selected = new Set([...forest.tasks.map((task) => task.node), ...silentNodes]);
    if (selected.size > 0) return selected;
    throw new SettingsError([
      `REAPER_NODES: ${quote(nodes)} matches no node. Use a name from GET _cat/nodes, or a filter such as data:true.`,
    ]);
  }
}

export function warnAboutGaps({ silentNodes, unreadable }: Listing, warn: Warn): void {
  if (silentNodes.length > 0) warn("Some nodes did not answer, so their searches are unseen", { nodes: silentNodes });
  if (unreadable.length > 0) warn("Some tasks could not be read, and were skipped", { count: unreadable.length });
}
