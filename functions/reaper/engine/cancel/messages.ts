import type { Overdue } from "../../rules/verdict.js";
import type { Listing } from "../../search/listing.js";
import type { Search } from "../../search/searches.js";
import type { CancelAnswer } from "../../search/task.js";

/** What goes into `Cancels`. */
export type CancelEvent =
  | { readonly is: "overdue"; readonly searches: readonly Overdue[] }
  | {
      readonly is: "listing";
      /** Undefined when it failed. */
      readonly listing?: Listing;
      readonly askedAt: number;
      /** More listings will come anyway, so a cancel that is out of time may be tried again. */
      readonly watching: boolean;
      /** It left out nodes that answer promptly, where the search may have tasks that were never seen. */
      readonly isPartial?: boolean;
    }
  | { readonly is: "result"; readonly request: CancelRequest; readonly result: CancelResult }
  /** `withheld`: the requests that were not sent after all, and get no `result`. */
  | (PolicyChange & { readonly withheld: readonly CancelRequest[] })
  /** A run that goes on begins another minute, as if it were a new invocation. */
  | { readonly is: "minute" }
  | { readonly is: "end" };

/** Nothing more is sent for a search whose cancel the new policy does not uphold. */
export interface PolicyChange {
  readonly is: "policy";
  readonly maxCancels: number;
  upholds(overdue: Overdue): boolean;
}

/** What comes out. Each request must come back as one `result`, by its `answerBy` at the latest. */
export interface Next {
  readonly requests: CancelRequest[];
  /** Searches that get no first cancel, and whose audit lines still need their descriptions. */
  readonly toDescribe: Search[];
  readonly outcomes: Ended[];
}

export interface CancelRequest {
  readonly search: Search;
  readonly taskId: string;
  readonly answerBy: number;
  /** A description goes with its task, so it is asked for just before the search's first cancel. */
  readonly describeFirst: boolean;
}

export type CancelResult =
  | { readonly is: CancelAnswer }
  /** `no-answer`: a timeout or a broken connection. `forbidden`: no login or no right. `refused`: any other error. */
  | { readonly is: "no-answer" | "refused" | "forbidden"; readonly error: Error };

export type Outcome = "stopped" | "finished" | "stuck" | "failed" | "deferred" | "would-cancel";

export type Ended = { readonly overdue: Overdue; readonly ending: Ending };

export interface Ending {
  readonly outcome: Outcome;
  /** The nodes that still hold its tasks, or that held some and no longer answer. */
  readonly nodes?: readonly string[] | undefined;
  /** Someone else, or an earlier pass, had cancelled it. */
  readonly alreadyCancelled?: true | undefined;
  /** Why no cancel was accepted. */
  readonly error?: string | undefined;
}
