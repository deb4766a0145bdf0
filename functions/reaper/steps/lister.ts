import { OWN_ACTION } from "../cluster/listing.js";
import { ReaperError, SettingsError } from "../errors.js";
import { type Run, timeLeft } from "../loop/run.js";
import { LISTED_ACTIONS } from "../policy/actions.js";
import type { Listing } from "../policy/listing.js";
import type { Totals } from "../report/totals.js";
import { quote } from "../text.js";
import type { Warn } from "../warn.js";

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
  #askedAt = Number.NEGATIVE_INFINITY;
  #restedAt = Number.NEGATIVE_INFINITY;
  #successes = 0;

  constructor(
    private readonly run: Run,
    private readonly totals: Totals,
  ) {}

  get successes(): number {
    return this.#successes;
  }

  /**
   * The first moment from `wantedAt` on at which to list again: at most four times a second, for at most half of the time,
   * and less after a failure. Undefined when a listing then could not end in time.
   */
  slotFrom(wantedAt: number): number | undefined {
    const lastAt = this.run.deadline - Math.max(2 * MIN_LISTING_MS, 1.25 * this.#usualMs);
    // The pause after a slow listing gives way to the deadline, since a cancel must still be confirmed.
    const restedAt = this.#failuresInARow > 0 ? this.#restedAt : Math.min(this.#restedAt, lastAt - MIN_LISTING_MS);
    const at = Math.max(wantedAt, restedAt, this.#askedAt + MIN_INTERVAL_MS);
    return Math.max(at, this.run.clock.now()) <= lastAt ? at : undefined;
  }

  async list(wantedMs: number = LISTING_MS): Promise<Snapshot> {
    const { clock, cluster, log } = this.run;
    const timeoutMs = Math.min(wantedMs, LISTING_MS, timeLeft(this.run));
    const askedAt = clock.now();
    this.#askedAt = askedAt;
    try {
      if (timeoutMs < MIN_LISTING_MS)
        throw new ReaperError("No time was left to list the searches. Raise the function's timeout to 70 s.");
      const [listing, coordinators] = await Promise.all([
        cluster.list({ actions: [...LISTED_ACTIONS, `${OWN_ACTION}*`].join() }, timeoutMs),
        this.#coordinators ?? this.#selectNodes(timeoutMs),
      ]);
      this.#coordinators = coordinators;
      this.#failuresInARow = 0;
      this.#successes += 1;
      this.#usualMs = listing.tookMs;
      this.#restedAt = clock.now() + Math.min(listing.tookMs, MAX_BACKOFF_MS);
      this.totals.sawSilentNodes(listing.silentNodes.length);
      warnAboutGaps(listing, log.warn);
      return { ...listing, askedAt, receivedAt: clock.now(), coordinators };
    } catch (error) {
      this.#failuresInARow += 1;
      this.#restedAt = clock.now() + Math.min(MAX_BACKOFF_MS, MIN_INTERVAL_MS * 2 ** this.#failuresInARow);
      throw error;
    }
  }

  /** Each selected node lists its own share of this very request. The Nodes API would take one more privilege. */
  async #selectNodes(timeoutMs: number): Promise<Set<string> | undefined> {
    const { nodes } = this.run.settings;
    if (nodes === undefined) return undefined;
    const { forest, silentNodes } = await this.run.cluster.list({ nodes, actions: `${OWN_ACTION}*` }, timeoutMs);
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
