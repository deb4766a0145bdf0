import type { Policy } from "../rules/rules.js";
import type { Overdue, Spared, Verdict } from "../rules/verdict.js";
import type { Details } from "../search/described.js";
import type { Listing } from "../search/listing.js";
import type { Search } from "../search/searches.js";
import type { NodeLoad, ThreadState, Threads } from "../search/threads/index.js";
import type { OnThreads } from "../search/threads/line.js";
import type { Pools, SearchPool } from "../search/threads/pools.js";
import type { Values } from "../search/values/index.js";
import type { CancelRequest, CancelResult, Ended } from "./cancel/messages.js";
import type { Sighting } from "./ledger/calm.js";
import type { Fact, Found } from "./records/search-record.js";

/** What a run of the engine is for. This is all that tells a pass from a watch, or from `top`. */
export interface Purpose {
  /** `once` judges one listing, and stays on only for an overload or to confirm its cancels. */
  readonly stay: "once" | "minute" | "until-stopped";
  /** Whether to look up what a spared search's verdict hangs on. */
  concerns(verdict: Spared): boolean;
  /** Which of these searches to cancel. A person's choice can stand in for the policy's. */
  overdue?(verdicts: readonly Verdict[]): Overdue[];
  /** Makes a view of each listing. */
  readonly view?: ViewOptions;
}

export interface ViewOptions {
  readonly withThreads: boolean;
  /** For a profile. Views then come about this often, and their listings have the descriptions while those are small. */
  readonly everyMs?: number;
  /** Has the ledger count the searches of each caller. */
  readonly withTraffic?: boolean;
  /** `verdicts` are oldest first. The descriptions are fetched in the order given. */
  toDescribe(verdicts: readonly Verdict[], threads: Threads | undefined): readonly Verdict[];
  /** The most descriptions that one view fetches, and the most searches that it asks about for `concerns`. */
  readonly most: { readonly descriptions: number; readonly questions: number };
  /** How long a view waits for those. */
  readonly lookUpMs: number;
}

/** The settings that the engine goes by. They may change at any step, so its parts keep no copy. */
export interface Enforced {
  readonly policy: Policy;
  readonly maxCancels: number;
  readonly logQueries: boolean;
}

export interface Options extends Purpose, Enforced {
  /** When the last request must have ended. */
  readonly deadline: number;
}

/** A request to several nodes at once. */
interface ToNodes {
  /** By id. Undefined asks all. */
  readonly nodes: readonly string[] | undefined;
  /** How long the cluster is to wait for each of them. */
  readonly waitMs: number;
  readonly timeoutMs: number;
}

/** `coordinators` are those that `REAPER_NODES` was found to select. Until they are known, a listing asks for them too. */
export type ListingRequest = ToNodes & {
  readonly is: "listing";
  readonly detailed: boolean;
  readonly coordinators: ReadonlySet<string> | undefined;
};
export type PoolsRequest = ToNodes & { readonly is: "pools"; readonly withShards: boolean };
export type OnThreadsRequest = Omit<ToNodes, "waitMs"> & {
  readonly is: "on-threads";
  readonly actions: readonly string[];
};
export type LookUpRequest = { readonly is: Fact; readonly search: Search; readonly timeoutMs: number };
export type SurveyRequest = { readonly is: "survey"; readonly timeoutMs: number };
export type Asking =
  | ListingRequest
  | PoolsRequest
  | OnThreadsRequest
  | SurveyRequest
  | LookUpRequest
  | (CancelRequest & { readonly is: "cancel" });

/** Plain data. Its answer comes back under its `id`. */
export type Request = Asking & { readonly id: number };

/** How a reading was made in the end, which may be wider or more patient than was asked. */
export interface Made {
  readonly askedNodes?: ReadonlySet<string> | undefined;
  readonly waitMs: number;
  /** At the address that answered, without the time lost on others. */
  readonly tookMs: number;
}

export type Listed = Listing & Made & { readonly coordinators: ReadonlySet<string> | undefined };

export interface Surveyed {
  /** Of some of the searches that are `running`. */
  readonly sightings: readonly Sighting[];
  readonly running: readonly string[];
  /** Of all the descriptions. */
  readonly characters: number;
}

/** What each kind of request brings. */
export interface Results {
  listing: Listed | Error;
  pools: (Pools & Made) | Error;
  /** Undefined from a server that does not say which tasks are on threads. */
  "on-threads": OnThreads | undefined | Error;
  survey: Surveyed | Error;
  parent: Found;
  description: Found;
  shards: Found;
  cancel: CancelResult;
}

/** What goes in. Each request is answered once. */
export type Input =
  | { readonly is: "time" | "stop" }
  | (Enforced & { readonly is: "policy" })
  | { readonly is: "answer"; readonly id: number; readonly result: Results[keyof Results] };

/** A search on a thread of an overloaded node, which is not being cancelled. */
export interface Holder {
  readonly verdict: Verdict;
  readonly heldMs: number;
  /** Why no overload limit will end it. Undefined when one will, in time. */
  readonly spared: string | undefined;
}

/** Why nothing is shed on a node where searches are past the wait limit, and who uses its threads most. */
export interface Unshed {
  readonly why: "spared" | "no-relief" | "burst" | "no-heavy";
  readonly verdict: Verdict | undefined;
  readonly shape: string | undefined;
  /** What spares it. */
  readonly reason: string | undefined;
}

/** The overload in the cluster, by each node's latest sample. */
export interface Load {
  readonly at: number;
  /** `isAttributed`: some thread of the node is held by a search that the reaper knows. */
  readonly overloaded: readonly { readonly load: NodeLoad; readonly isAttributed: boolean }[];
  /** Searches that wait on those nodes, and hold no thread. */
  readonly waiting: number;
  /** The longest that any search now in a queue has waited, in all its turns. */
  readonly longestWaitMs: number;
  readonly holders: readonly Holder[];
  /** The most of any node's heap that its searches take. Undefined without a heap limit. */
  readonly heapPercent?: number | undefined;
  /** The nodes that are past the heap limit, by name, with why no search will be cancelled there. Undefined without one. */
  readonly heap: readonly { node: string; percent: number; spared: string | undefined }[] | undefined;
  /** For the nodes that are past the wait limit. Undefined without one. */
  readonly unshed: readonly Unshed[] | undefined;
  /** How many nodes are overloaded, by their threads or their heap. With a wait limit, full threads count only past it. */
  readonly nodesOverloaded: number;
  /** The latest reading of each node that is in sight. */
  readonly pools: readonly SearchPool[];
  /** So far in this run: whether a search was found overdue for overload, or one on a thread for its age. */
  readonly isRelieved: boolean;
  /** So far in this run: how many searches on the sampled nodes have ended by themselves. */
  readonly finished: number;
}

/** One running search, as the policy sees it. */
export interface Finding {
  readonly verdict: Verdict;
  readonly details: Details | undefined;
  /** All of them, as they were written, where `details` has them cut for printing. */
  readonly indices: readonly string[] | undefined;
  /** Undefined when it is doing neither, or the thread pools were not read. */
  readonly thread: ThreadState | undefined;
  /** For how long this run has seen it on a thread while another search waited. One view alone gives 0. */
  readonly heldMs?: number | undefined;
  /** Only from a run `withValues`. */
  readonly values?: Values | undefined;
  /** Undefined unless it was seen to keep a thread in overload, or is like a search that was. */
  readonly blame?: Blame | undefined;
}

export interface Blame {
  /** The longest that it, or one like it, was seen to keep a thread. */
  readonly heldMs: number;
  /** What sets them apart from the other searches of their form, if any were seen. */
  readonly because: string | undefined;
}

/** What one task has of a node's threads. */
export interface Share {
  /** Undefined for threads that cannot be put down to a search. */
  readonly finding: Finding | undefined;
  /** By name. */
  readonly node: string;
  /** 0 for a task that waits. */
  readonly threads: number;
  readonly runningMs: number;
}

/** The cluster at one moment. */
export interface View {
  /** Oldest first. */
  readonly findings: readonly Finding[];
  /** An error when the thread pools could not be read. It has no nodes when they were not asked for. */
  readonly threads: Threads | Error;
  readonly shares: readonly Share[];
  readonly silentNodes: readonly string[];
  /** How many nodes `threads` and `shares` leave out, for being silent or slow. */
  readonly unseenNodes: number;
}

/** What happened, for the report. */
export type Event =
  | { readonly is: "listed"; readonly listing: Listing }
  /** `tangled` and `unreadable` count the tasks that the verdicts leave out. */
  | { readonly is: "judged"; readonly verdicts: readonly Verdict[]; tangled: number; unreadable: number }
  | { readonly is: "pools-missing"; readonly nodes: readonly string[]; readonly reason: string | undefined }
  | { readonly is: "pools-partial"; readonly nodes: readonly string[]; readonly reason: string | undefined }
  | { readonly is: "load"; readonly load: Load }
  /** `isFinal`: the run ends for it, with that error. `node`: it asked only that one, which is thus unreachable. */
  | {
      readonly is: "failed";
      what: Request["is"];
      error: Error;
      taskId?: string;
      node?: string | undefined;
      isFinal?: boolean;
    }
  | { readonly is: "no-room"; readonly cause: "repeat" | "wait" }
  /** A run that stays until it is stopped has done a minute, as an invocation would. `failure` is as in `end`. */
  | { readonly is: "minute"; readonly failure: Error | undefined }
  | (Ended & { readonly is: "outcome"; readonly details: Details | undefined })
  | { readonly is: "view"; readonly view: View }
  /** The last event. `failure` says why the run did not see or do enough to count as a success. */
  | { readonly is: "end"; readonly failure: Error | undefined };

/** What comes out. */
export interface Output {
  readonly requests: Request[];
  readonly events: Event[];
  /** When to step again if no answer has come by then. */
  readonly wakeAt: number;
}
