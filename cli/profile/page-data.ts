import type { Dimension } from "./ranking.js";

/** A group or a node, with the row that it falls into by each dimension. */
export interface Described {
  readonly keys: Partial<Record<Dimension, string>>;
  readonly caller?: string | undefined;
  readonly fingerprint?: string | undefined;
  readonly indices?: string | undefined;
  readonly shape?: string | undefined;
  readonly sizes?: string | undefined;
  /** For `REAPER_RULES`. */
  readonly rule?: string | undefined;
}

/** A place in `described`, and its `Amounts`. A list, because a page has tens of thousands. */
export type Entry = readonly [
  place: number,
  threadMs: number,
  waitingMs: number,
  onThreadMs: number,
  searches: number,
  samples: number,
];

export interface Step {
  readonly seenMs: number;
  readonly incompleteMs: number;
  readonly poolMs: number;
  readonly cancels: number;
  readonly entries: readonly Entry[];
}

/** What the command puts into the page, for its script to draw. Times are in epoch milliseconds. */
export interface PageData {
  readonly cluster: string;
  readonly by: Dimension;
  readonly from: number;
  readonly until: number;
  /** The first step begins at the last multiple of this before `from`. */
  readonly stepMs: number;
  readonly steps: readonly Step[];
  readonly described: readonly Described[];
}
