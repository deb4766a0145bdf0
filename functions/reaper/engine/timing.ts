// Every length of time that the engine goes by, in milliseconds. Those of a single cancel are in cancel/cancels.ts.

// An invocation. The function's timeout is 70 s, of which the handler keeps 1 s for its report.

export const WATCH_MS = 60_000;
/** A watch's minute, and time to confirm its last cancels. A pass that may stay for an overload gets the same. */
export const MAX_WATCH_MS = WATCH_MS + 9000;
export const MAX_PASS_MS = 44_000;
/** The least that is kept for confirming, where the deadline cuts the minute short. */
export const CONFIRM_RESERVE_MS = 4000;

// Requests. A timeout covers all of the cluster's addresses together.

export const LISTING_MS = 24_000;
/** A pass makes one try at its first listing, with this share of its time. The rest is for acting on it. */
export const FIRST_LISTING_SHARE = 0.55;
export const POOLS_MS = 9000;
export const ON_THREADS_MS = 1000;
/** With less time left than these, a listing or a look-up is not worth sending. */
export const MIN_LISTING_MS = 50;
export const MIN_LOOK_UP_MS = 20;

// Pace.

/** The least between two requests of one kind, and so the finest grain of held time. */
export const SAMPLE_MS = 250;
/** The same with a wait limit, which has to tell searches of a fifth of a second from light ones. */
export const QUICK_SAMPLE_MS = 125;
/** The same for each node in a sample, since judging a hundred takes much of a small function's CPU. */
export const SAMPLE_MS_FOR_A_NODE = 3.5;
export const MAX_BACKOFF_MS = 8000;
/** An invocation has failed if its listings, or its readings of the pools, were failing for this long in all. */
export const MAX_FAILING_MS = 30_000;
/** Between readings of calm nodes' pools. A storm passes through `busy`, half of the threads, on its way to a queue.
 * A heap fills with no such warning, so with a heap limit a node always counts as busy. */
export const CALM_READING_MS = { idle: 1000, busy: 500 };
/** Between the listings of all nodes in overload, which confirm cancels. Longer where they are slow. */
export const FULL_LISTING_MS = 5000;
/** With overload limits, a node is asked apart once it takes `timesUsual` as long as a request usually does. */
export const PROMPT = { timesUsual: 4, leastMs: 500 };
/** Between the samples of a calm node that is asked apart. */
export const APART_MS = 2000;
/** While a node is asked apart, requests name the others. So often all are listed, to find the nodes that have joined. */
export const FIND_NODES_MS = 15_000;
export const VIEW_MS = 1000;
/** Between a profile's samples: of the command, and of the history that runs beside a reaper all day.
 * A large cluster shows as much in fewer, and each takes CPU, so there is a least for each node and each task. */
export const PROFILE_MS = { command: 100, history: 333, forANode: 10, forATask: 0.2 };
/** A service lists at least this often, whatever its limits, so that its health check notices an outage. */
export const SERVICE_IDLE_MS = 15_000;

/** Listings with descriptions, of a calm cluster that may run batches. The first are quick, to know its traffic soon.
 * Round intervals would keep step with a client's timer, and miss it every time. */
export const SURVEY = { ms: 977, quickMs: 237, quickOnes: 120, timeoutMs: 1000, keptMs: 30 * 60_000 };

// Look-ups.

export const LOOK_UP_MS = { parent: 3000, description: 3000, shards: 200 };
/** For a description that only an audit line or a repeat needs. */
export const DESCRIPTION_MS = 2000;
/** Before a failed look-up is tried again. Where no verdict hangs on it, each wait is three times the last. */
export const RETRY_MS = { first: 1000, most: 9000 };
/** Cancels for age wait this long for look-ups, so that the cap goes to the oldest searches. */
export const LOOK_UP_GRACE_MS = 250;
/** They also wait this long for the pools, which tell who is in a queue. */
export const POOLS_GRACE_MS = 2000;
/** A cancel waits this long for its search's description, which is gone once the search ends. */
export const HEAD_START_MS = 50;

// What is remembered.

/** A node that misses its readings keeps its last state for this long, which outlasts three failures and their backoff. */
export const UNSEEN_MS = 5000;
/** A node is sampled until it has had no overload and no repeat for this long. */
export const CALM_MS = 10_000;
/** A coordinator stays in the samples for this long after a new search of its own reached a sampled node. */
export const COORDINATOR_MS = 2000;
/** No search is cancelled on an older listing of its top task: a node that restarts gives the same ids to other tasks. */
export const OWNER_MS = 2 * FULL_LISTING_MS;
/** A record outlasts the gap between two watches, which may be nearly a minute. */
export const FORGET_MS = 3 * WATCH_MS;

// Putting off the age limit of a search that waits.

/** How long overload limits get to clear a queue, or so many samples where those are slow. Each cancel renews it. */
export const RELIEF = { ms: 10_000, samples: 8 };
/** A search that has just left the queue still needs a moment to be answered. */
export const FINISH_MS = 2000;
/** A shorter invocation might end before it came back to an age limit that it had put off. */
export const MIN_TIME_TO_PUT_OFF_MS = 2 * RELIEF.ms;

// The heap.

export const HEAP = {
  /** How far back a node's readings go. Of a search that began earlier, it is unknown when the rise began. */
  keptMs: 60_000,
  /** The old generation's rise over this time is a first sign of pressure. */
  risingMs: 30_000,
  /** How long a search may run before a rise, and still count as having begun with it. */
  quietMs: 2000,
  /** Of two such searches, one that ran this much longer before the rise is the less likely. */
  apartMs: 1000,
  /** Indexing buffers and field data reach the old generation only at the next collections. */
  promotedMs: 3000,
};

// Repeats.

/**
 * Once the latest proof of a form's cost is this old, one repeat gets its whole limit. That is as late as `PROOF_MS`
 * allows, since a server looks for a cancel less often the longer a search has run, and so a trial may cost twice its limit.
 */
export const TRIAL_MS = 6000;
/** Repeats stop this long after the latest proof. It leaves a trial time to run, and a last cancel time to land within 10 s. */
export const PROOF_MS = 8000;
/** How long the ledger keeps a search. */
export const EVIDENCE_MS = 60_000;

// The wait limit.

export const SHEDDING = {
  /** How long light searches must have been past the limit. A shorter `lullMs` does not begin that anew. */
  onsetMs: 1500,
  lullMs: 1000,
  /** The same on a node that has been busy for this long, and has kept up. Traffic near capacity comes in clumps. */
  clumpMs: 4000,
  /** The same, where no more arrives than the node can serve. */
  burstMs: 10_000,
  /** An excess that is back this soon had only dipped, and is shed as soon as a light search is late. */
  resumeMs: 10_000,
  /** How far back a node's arrivals count, and so how long shedding can outlast the excess. */
  arrivalsMs: 8000,
  /** While nothing finishes, a search that has kept its threads for this long is heavy. */
  stallMs: 1000,
  /** If the wait is not shorter in `reliefMs`, the node is slow for another reason, and nothing is shed for `restMs`. */
  reliefMs: 10_000,
  restMs: 60_000,
};
