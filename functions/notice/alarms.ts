import type { Condition } from "./log.js";

/** The alarm that marks when cancelling for overload begins and ends. */
export const STORM = "CancellingForOverload";

/** The `message` of the line that the function logs before it fails. */
export const NOTICE_FAILED_MESSAGE = "Notice failed";

/** What a notice says about an alarm, and what it looks for in the log. */
export interface Meaning {
  readonly rang: string;
  readonly recovered: string;
  readonly next: string;
  /** Picks the audit lines for the digest. */
  readonly searches?: Condition;
  /** Picks the warnings and errors that explain it, by their `message`. */
  readonly problems?: RegExp;
  /** Every warning that sums up an overload explains it too, whatever its `message`. */
  readonly isOfOverload?: true;
  /** A storm sets it off, so as one begins it gets no notice of its own. The others say that the reaper cannot do its work. */
  readonly followsStorm?: true;
}

const outcome = (...oneOf: string[]): Condition => ({ field: "outcome", oneOf });

const OF_OVERLOAD = {
  searches: { field: "cause", oneOf: ["overload", "repeat", "heap", "wait"] },
  isOfOverload: true,
} as const;

const MEANINGS = {
  [STORM]: {
    rang: "Cancelling searches for overload",
    recovered: "No longer cancelling for overload",
    next: "Ask that caller's owner to stop this query or make it cheaper. The reaper goes on cancelling it meanwhile. If these searches are healthy, set REAPER_DRY_RUN=true on the function.",
    ...OF_OVERLOAD,
    problems: /overload|heap|REAPER_MAX_CANCELS/,
  },
  NoSuccessfulPass: {
    rang: "Passes are failing, so runaway searches are not cancelled",
    recovered: "Passes succeed again",
    next: "Mend what the error names. If there is none, check that the schedule is enabled, and look at the function's Throttles and Errors.",
    problems: /Pass failed/,
  },
  SearchesStuck: {
    rang: "Cancelled searches are still running",
    recovered: "No cancelled search is still running",
    next: "Run search-reaper top: they may only be queued behind searches that the policy spares. If not, look at GET _nodes/hot_threads on their nodes.",
    searches: outcome("stuck"),
    followsStorm: true,
  },
  CancelErrors: {
    rang: "The cluster is accepting no cancel for some searches",
    recovered: "No cancel is failing",
    next: "If the error is a 403, grant the right that it names. A 429, a 5xx or no answer means that the cluster is too busy, and every pass tries again.",
    searches: outcome("failed"),
  },
  SearchesDeferred: {
    rang: "More searches are overdue than a pass can cancel",
    recovered: "Passes keep up with the overdue searches again",
    next: "Check that the policy is right for these searches. If it is, stop them at their source, or raise REAPER_MAX_CANCELS.",
    searches: outcome("deferred"),
    followsStorm: true,
  },
  SearchesInDoubt: {
    rang: "Searches that may be overdue are spared in doubt",
    recovered: "Searches are no longer spared in doubt",
    next: "Mend what the reason names. Often a right is missing, or an index rule meets a search that names no index.",
    problems: /in doubt|were skipped/,
  },
  NodesUnreachable: {
    rang: "Some nodes are not answering",
    recovered: "The nodes answer again",
    next: "Check those nodes for long garbage collections, a full disk or a hang. Their searches can be neither seen nor cancelled.",
    problems: /Some nodes|could not be read, so|listing failed/,
  },
  ManyCancels: {
    rang: "Many searches are being cancelled",
    recovered: "Cancels are below the threshold again",
    next: "If these searches are healthy, set REAPER_DRY_RUN=true on the function and mend their limit. If they are runaways, tell their owner.",
    searches: outcome("stopped", "stuck"),
    followsStorm: true,
  },
  Overloaded: {
    rang: "The cluster stays overloaded in spite of the reaper",
    recovered: "The overload has eased",
    next: "Run search-reaper top to see who holds the threads. Give that caller an overload limit, or end its searches with search-reaper cancel. Check that no dry run is on.",
    ...OF_OVERLOAD,
    problems: /overload|heap/,
    followsStorm: true,
  },
} satisfies Record<string, Meaning>;

export type AlarmId = keyof typeof MEANINGS;
export const ALARMS: Readonly<Record<AlarmId, Meaning>> = MEANINGS;
export const ALARM_IDS = Object.keys(ALARMS) as readonly AlarmId[];
