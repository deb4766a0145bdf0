import { type Overdue, oldestFirst } from "../../rules/verdict.js";
import { sightOf } from "../../search/listing.js";
import { isCancelled } from "../../search/searches.js";
import type { CancelEvent, CancelRequest, CancelResult, Next, PolicyChange } from "./messages.js";
import { TaskTree } from "./tree.js";

const ANSWER_MS = 2000;
const CONFIRM_MS = 10_000;
/** A search that was already cancelled gets one round, for the tasks that the earlier cancel missed. */
const ALREADY_CANCELLED_MS = 2000;
const FIRST_PAUSE_MS = 100;
const MAX_PAUSE_MS = 2000;
const MAX_RESERVE_MS = 3000;
/** A search that has waited this long for its turn is cancelled without its description. */
const DESCRIBE_MS = 1000;
/** Requests under way at once. Counted apart, so that a later round never stands in front of a first cancel. */
const AT_ONCE = { first: 32, later: 16 };
/** So many wait in case some of the cap is given back. To keep them all would keep a whole listing in memory. */
const MAX_BEYOND_CAP = 5000;
/** The share of the cap that repeats may not use, so that a storm cannot crowd out the searches that are past a limit. */
const RESERVED_SHARE = 1 / 5;

/** A cancel goes between `cancelling` and `confirming`, and at last to `unconfirmed`. Outside a round, a listing can end it. */
type State =
  /** One round: from the top of the tree down, each level once the level above has its results. */
  | { readonly is: "cancelling"; readonly round: Round; readonly sent: Set<string>; unsent: string[]; awaited: number }
  /** Wants a listing at `lookAt`. If that still shows the search, the next round follows. */
  | { readonly is: "confirming"; readonly since: number; readonly lookAt: number }
  /** Out of time, or cancelled before we met it. It asks for no listing, but a watch's own may start another round. */
  | { readonly is: "unconfirmed"; readonly since: number };
type Round = keyof typeof AT_ONCE;

interface Cancel {
  readonly overdue: Overdue;
  readonly tree: TaskTree;
  state: State;
  readonly begunAt: number;
  /** Its minute is over, so it gets its outcome as soon as no round is under way. */
  isExpired?: true;
  /** A later policy spares it, so it is only watched for its outcome. */
  isWithdrawn?: boolean;
  rounds: number;
  /** When its rounds stop. A new search under it, or a watch, puts this off. */
  giveUpAt: number;
  /** A search is called gone only once a full listing has had the chance to show all of its tasks. */
  hadFullListing: boolean;
}

/** Takes each overdue search of one invocation to one outcome, and a dry run of it to another. No I/O, no clock. */
export class Cancels {
  /** No request is begun after this. The end of an invocation is kept for seeing whether they worked. */
  readonly lastRequestAt: number;
  /** The first result that showed the login or the right to cancel to be lacking. Nothing more is sent after it. */
  forbidden: Extract<CancelResult, { error: Error }> | undefined;
  readonly #lastAnswerAt: number;
  readonly #met = new Set<string>();
  /** Held back by the cap, or by the requests under way. One that never gets its turn is `deferred`. */
  readonly #queued: { readonly overdue: Overdue; readonly since: number }[] = [];
  /** By top task. */
  readonly #begun = new Map<string, Cancel>();
  readonly #underWay = { first: 0, later: 0 };
  #capLeft: number;

  constructor(
    private maxCancels: number,
    now: number,
    deadline: number,
  ) {
    const reserveMs = Math.min(MAX_RESERVE_MS, (deadline - now) / 3);
    this.lastRequestAt = deadline - reserveMs;
    this.#lastAnswerAt = deadline - reserveMs / 2;
    this.#capLeft = maxCancels;
  }

  get hasRoomForRepeat(): boolean {
    return this.#capLeft - this.#queued.length > Math.ceil(this.maxCancels * RESERVED_SHARE);
  }

  /** When a listing is next wanted, to confirm a cancel. Infinity when none is. */
  get lookAt(): number {
    const times = [...this.#begun.values()].flatMap(({ state }) => (state.is === "confirming" ? state.lookAt : []));
    return times.reduce((soonest, at) => Math.min(soonest, at), Number.POSITIVE_INFINITY);
  }

  get allSeenToEnd(): boolean {
    return this.#begun.size === 0;
  }

  /** Whether a request that is still unsent has the new policy behind it, and room under its cap. */
  mayGoOn({ search }: CancelRequest, { maxCancels, upholds }: PolicyChange): boolean {
    const cancel = this.#begun.get(search.top.id);
    return !!cancel && upholds(cancel.overdue) && this.maxCancels - this.#capLeft <= maxCancels;
  }

  step(event: CancelEvent, now: number): Next {
    const next: Next = { requests: [], toDescribe: [], outcomes: [] };
    if (event.is === "end") {
      for (const cancel of this.#begun.values()) this.#end(cancel, next);
      for (const { overdue } of this.#queued) next.outcomes.push({ overdue, ending: { outcome: "deferred" } });
      return next;
    }
    if (event.is === "overdue") this.#meet(event.searches, now, next);
    else if (event.is === "minute") this.#beginMinute(now, next);
    else if (event.is === "policy") this.#takePolicy(event, next);
    else if (event.is === "result") this.#takeResult(event, now);
    else for (const cancel of this.#begun.values()) this.#takeListing(cancel, event, now, next);
    for (const cancel of this.#begun.values()) {
      this.#continueRound(cancel, now, next);
      if (!cancel.isExpired || cancel.state.is === "cancelling") continue;
      this.#end(cancel, next);
      this.#met.delete(cancel.overdue.search.top.id);
    }
    this.#beginQueued(now, next);
    return next;
  }

  /** What is stuck or deferred is reported, and may be met again. A cancel that is still young carries on. */
  #beginMinute(now: number, next: Next): void {
    for (const { overdue } of this.#queued.splice(0)) next.outcomes.push({ overdue, ending: { outcome: "deferred" } });
    this.#met.clear();
    for (const [id, cancel] of this.#begun) {
      this.#met.add(id);
      if (now >= cancel.begunAt + CONFIRM_MS) cancel.isExpired = true;
    }
    this.#capLeft = this.maxCancels;
    this.forbidden = undefined;
  }

  /** The cancels of this minute still count against the new cap. */
  #takePolicy({ maxCancels, upholds, withheld }: Extract<CancelEvent, { is: "policy" }>, next: Next): void {
    this.#capLeft += maxCancels - this.maxCancels;
    this.maxCancels = maxCancels;
    for (const cancel of this.#begun.values()) cancel.isWithdrawn = !upholds(cancel.overdue);
    const takeBack = (overdue: Overdue): void => {
      this.#met.delete(overdue.search.top.id);
      next.outcomes.push({ overdue, ending: { outcome: "deferred" } });
    };
    for (const queued of this.#queued.splice(0)) {
      if (upholds(queued.overdue)) this.#queued.push(queued);
      else takeBack(queued.overdue);
    }
    for (const { search, taskId } of withheld) {
      const cancel = this.#begun.get(search.top.id);
      if (cancel?.state.is !== "cancelling") continue;
      cancel.state.awaited -= 1;
      this.#underWay[cancel.state.round] -= 1;
      cancel.state.sent.delete(taskId);
      if (cancel.state.sent.size > 0) continue;
      this.#begun.delete(search.top.id);
      this.#capLeft += 1;
      takeBack(cancel.overdue);
    }
  }

  #end({ overdue, tree }: Cancel, next: Next): void {
    this.#begun.delete(overdue.search.top.id);
    next.outcomes.push({ overdue, ending: tree.ending() });
  }

  #meet(searches: readonly Overdue[], now: number, next: Next): void {
    for (const overdue of searches.toSorted(oldestFirst)) {
      const { search, rule } = overdue;
      const { id, parentId } = search.top;
      const key = rule.dryRun ? dryRunKey(id) : id;
      // A task that outlives its parent looks like a search of its own, but the parent's cancel covers it.
      const isCovered = parentId !== undefined && [...this.#begun.values()].some(({ tree }) => tree.has(parentId));
      if (isCovered || this.#met.has(id) || this.#met.has(key)) continue;
      this.#met.add(key);
      if (rule.dryRun || isCancelled(search)) next.toDescribe.push(search);
      if (rule.dryRun && isCancelled(search)) next.outcomes.push({ overdue, ending: new TaskTree(search).ending() });
      else if (rule.dryRun) next.outcomes.push({ overdue, ending: { outcome: "would-cancel" } });
      else if (isCancelled(search)) this.#begin(overdue, "later", now, ALREADY_CANCELLED_MS);
      else if (this.#queued.length >= this.#capLeft + MAX_BEYOND_CAP)
        next.outcomes.push({ overdue, ending: { outcome: "deferred" } });
      else this.#queued.push({ overdue, since: now });
    }
  }

  #beginQueued(now: number, next: Next): void {
    while (this.#capLeft > 0 && this.#underWay.first < AT_ONCE.first && now <= this.lastRequestAt) {
      const queued = this.#queued.shift();
      if (!queued) return;
      this.#capLeft -= 1;
      this.#continueRound(
        this.#begin(queued.overdue, "first", now, CONFIRM_MS),
        now,
        next,
        now < queued.since + DESCRIBE_MS,
      );
    }
  }

  #begin(overdue: Overdue, round: Round, now: number, withinMs: number): Cancel {
    const tree = new TaskTree(overdue.search);
    const times = { begunAt: now, giveUpAt: now + withinMs };
    const cancel = { overdue, tree, state: newRound(round, tree), rounds: 1, hadFullListing: false, ...times };
    this.#begun.set(overdue.search.top.id, cancel);
    return cancel;
  }

  /** Sends what its round still has to send, as far as there is room, and ends the round when nothing is left. */
  #continueRound(cancel: Cancel, now: number, next: Next, describeFirst = false): void {
    const { state, tree, overdue } = cancel;
    if (state.is !== "cancelling") return;
    if (this.forbidden) for (const id of state.unsent) tree.takeResult(id, this.forbidden);
    if (this.forbidden || cancel.isWithdrawn || now > Math.min(cancel.giveUpAt, this.lastRequestAt)) state.unsent = [];
    const answerBy = Math.min(now + ANSWER_MS, this.#lastAnswerAt);
    for (const taskId of state.unsent.splice(0, AT_ONCE[state.round] - this.#underWay[state.round])) {
      next.requests.push({ search: overdue.search, taskId, answerBy, describeFirst });
      state.sent.add(taskId);
      state.awaited += 1;
      this.#underWay[state.round] += 1;
    }
    if (state.unsent.length + state.awaited > 0) return;
    const pauseMs = Math.min(MAX_PAUSE_MS, FIRST_PAUSE_MS * 2 ** (cancel.rounds - 1));
    const isPointless = tree.alreadyCancelled || (this.forbidden && tree.ending().outcome === "failed");
    const lookAt = Math.min(now + pauseMs, cancel.giveUpAt, this.#lastAnswerAt);
    cancel.state = isPointless ? { is: "unconfirmed", since: now } : { is: "confirming", since: now, lookAt };
  }

  /** No result ends a cancel, not even a refusal or no answer at all: only a listing shows what became of the search. */
  #takeResult({ request, result }: Extract<CancelEvent, { is: "result" }>, now: number): void {
    const cancel = this.#begun.get(request.search.top.id);
    if (cancel?.state.is !== "cancelling") return;
    const { state, tree } = cancel;
    if (result.is === "forbidden") this.forbidden ??= result;
    tree.takeResult(request.taskId, result);
    this.#underWay[state.round] -= 1;
    state.awaited -= 1;
    if (state.unsent.length + state.awaited > 0) return;
    // The first round stops at the top, whose cancel is nearly always enough.
    if (state.round === "later") state.unsent = tree.nextToCancel(state.sent);
    else if (tree.wereAlreadyCancelled(state.sent)) {
      // It must not use up the cap and keep a fresh search waiting.
      tree.alreadyCancelled = true;
      this.#capLeft += 1;
      cancel.giveUpAt = now + ALREADY_CANCELLED_MS;
      cancel.state = newRound("later", tree);
    }
  }

  /** Ends the cancel if the listing shows the search gone, and otherwise starts its next round. */
  #takeListing(cancel: Cancel, event: Extract<CancelEvent, { askedAt: number }>, now: number, next: Next): void {
    const { state, tree, overdue } = cancel;
    // A listing asked for before the round ended cannot show what it did.
    if (state.is === "cancelling" || event.askedAt < state.since) return;
    // The last listing starts no round, since a cancel sent after it would go unconfirmed.
    const isLate = state.is === "unconfirmed" || event.askedAt >= Math.min(cancel.giveUpAt, this.#lastAnswerAt);
    if (isLate) cancel.state = { is: "unconfirmed", since: state.since };
    if (!event.listing) return;
    const hasNewSearch = tree.takeListing(event.listing);
    cancel.hadFullListing ||= !event.isPartial;
    const isGone = tree.nodesLeft.length === 0;
    if (isGone && cancel.hadFullListing) this.#end(cancel, next);
    // A round begins at the top task, so it needs news of that task's node.
    if (isGone || sightOf(event.listing, overdue.search.top.node) === "unasked") return;
    if (!isLate || (event.watching && tree.nextToCancel().length > 0)) {
      // An msearch starts its searches one after another, and each needs a prompt cancel of its own.
      if (isLate || hasNewSearch) cancel.giveUpAt = now + CONFIRM_MS;
      // A listing that was asked for in time gets its round, however slowly it came.
      else cancel.giveUpAt = Math.max(cancel.giveUpAt, now);
      cancel.rounds = hasNewSearch ? 1 : cancel.rounds + 1;
      cancel.state = newRound("later", tree);
    }
  }
}

/** A dry run of one of a search's two limits must not shield it from the other. */
function dryRunKey(id: string): string {
  return `${id} (dry run)`;
}

function newRound(round: Round, tree: TaskTree): State {
  return { is: "cancelling", round, sent: new Set(), unsent: tree.nextToCancel(), awaited: 0 };
}
