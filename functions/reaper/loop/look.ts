import { listSearches, selectNodes } from "../cluster/searches.js";
import { ReaperError } from "../errors.js";
import { warnAboutGaps } from "../report/warnings.js";
import type { Listing } from "../search/listing.js";
import { MIN_LISTING_MS } from "./pace.js";
import { type Run, timeLeft } from "./run.js";

/** A listing, placed in time by our own clock. */
export interface Look extends Listing {
  readonly askedAt: number;
  readonly receivedAt: number;
  /** At the address that answered, without the time lost on others. */
  readonly tookMs: number;
  /** The nodes that `REAPER_NODES` selects. Undefined selects all. */
  readonly coordinators: ReadonlySet<string> | undefined;
}

/** For every address together. A slow cluster gets as long to confirm a cancel as it had to show the search. */
export const LISTING_MS = 24_000;

/** Lists the searches. Pass the `coordinators` of an earlier look, so that they are not asked for again. */
export async function look(run: Run, wantedMs = LISTING_MS, selected?: Look["coordinators"]): Promise<Look> {
  const timeoutMs = Math.min(wantedMs, LISTING_MS, timeLeft(run));
  const askedAt = run.clock.now();
  if (timeoutMs < MIN_LISTING_MS)
    throw new ReaperError("No time was left to list the searches. Raise the function's timeout to 70 s.");
  const [listing, coordinators] = await Promise.all([
    listSearches(run.cluster, timeoutMs),
    selected ?? (run.settings.nodes ? selectNodes(run.cluster, run.settings.nodes, timeoutMs) : undefined),
  ]);
  warnAboutGaps(listing, run.log.warn);
  return { ...listing, askedAt, receivedAt: run.clock.now(), coordinators };
}
