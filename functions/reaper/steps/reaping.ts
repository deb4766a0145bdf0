import pLimit, { type LimitFunction } from "p-limit";
import { NOT_YET_KNOWN, waitAtMost } from "../clock.js";
import type { Run } from "../loop/run.js";
import { type Overdue, oldestFirst } from "../policy/judge.js";
import type { Task } from "../policy/task.js";
import { type Ending, searchLine } from "../report/audit.js";
import type { Totals } from "../report/totals.js";
import { Background } from "./background.js";
import { Canceller } from "./canceller.js";
import type { Descriptions } from "./descriptions.js";
import type { Snapshot } from "./lister.js";
import { isCancelled, Pursuit } from "./pursuit.js";

const AT_ONCE = 32;
/** A cancel that has had to wait this long for its turn goes without a description. */
const DESCRIBE_WINDOW_MS = 1000;
const HEAD_START_MS = 50;
/** For requests that nothing waits on: a late description, or helping along a search that was already cancelled. */
const CHORE_WINDOW_MS = 2000;
const CONFIRM_WINDOW_MS = 10_000;
const FIRST_CHECK_MS = 100;
const MAX_CHECK_INTERVAL_MS = 2000;
const MAX_DEFERRED_LINES = 100;

interface Case {
  readonly pursuit: Pursuit;
  busy: boolean;
  /** A listing asked for before this cannot show what the latest cancels did. */
  idleSince: number;
  rounds: number;
  /** After this, no listing is made just for its sake. */
  waitUntil: number;
}

/** Carries an invocation's overdue searches to their outcomes. Requests run in the background; listings come from outside. */
export class Reaping {
  readonly canceller: Canceller;
  readonly #taken = new Set<string>();
  /** The tasks of the open cases. */
  readonly #pursued = new Set<string | undefined>();
  readonly #open = new Set<Case>();
  /** Oldest first, held back by the cap. */
  readonly #queue: Overdue[] = [];
  readonly #work = new Background();
  // Separate lanes, so that nothing ever stands in front of a first cancel.
  readonly #firsts = pLimit(AT_ONCE);
  readonly #describing = pLimit(AT_ONCE);
  readonly #repeats = pLimit(16);
  readonly #chores = pLimit(8);
  #slots: number;
  #checkedAt = Number.NEGATIVE_INFINITY;
  #deferred = 0;

  constructor(
    private readonly run: Run,
    private readonly descriptions: Descriptions,
    private readonly totals: Totals,
  ) {
    this.canceller = new Canceller(run);
    this.#slots = run.settings.maxCancels;
  }

  /** Whether any search that was cancelled has not been seen to end. */
  get hasOpenCases(): boolean {
    return this.#open.size > 0;
  }

  /** When a listing is next needed: `NOT_YET_KNOWN` while that hangs on requests under way, undefined when none is. */
  get nextCheckAt(): number | undefined {
    let next: number | undefined;
    for (const { busy, idleSince, rounds, waitUntil, pursuit } of this.#open) {
      if (pursuit.alreadyCancelled || (!busy && this.#checkedAt >= Math.max(waitUntil, idleSince))) continue;
      if (!busy && this.canceller.refusal && pursuit.ending().outcome === "failed") continue;
      const pauseMs = Math.min(MAX_CHECK_INTERVAL_MS, FIRST_CHECK_MS * 2 ** (rounds - 1));
      const at = busy ? NOT_YET_KNOWN : Math.min(idleSince + pauseMs, waitUntil);
      next = Math.min(next ?? at, at);
    }
    return next;
  }

  /** Starts on those that it has not met before, and returns at once. */
  cancel(overdue: readonly Overdue[]): void {
    const rehearsed: Overdue[] = [];
    // A task that outlives a parent of ours looks like a search of its own, but is already being seen to.
    const isNew = ({ search: { top } }: Overdue): boolean =>
      !this.#taken.has(top.id) && !this.#pursued.has(top.parentId);
    for (const verdict of overdue.filter(isNew).sort(oldestFirst)) {
      this.#taken.add(verdict.search.top.id);
      if (verdict.rule.dryRun) rehearsed.push(verdict);
      else if (isCancelled(verdict.search)) this.#start(this.#newCase(verdict), (item) => this.#helpAlong(item));
      else this.#queue.push(verdict);
    }
    this.#work.add(this.#rehearse(rehearsed));
    this.#fillSlots();
  }

  /** Reports the searches that are gone, and cancels what is left of the others. */
  observe(snapshot: Snapshot): void {
    this.#checkedAt = snapshot.askedAt;
    for (const item of this.#open) {
      if (item.busy || snapshot.askedAt < item.idleSince) continue;
      item.pursuit.observe(snapshot);
      if (item.pursuit.isGone) this.#close(item, item.pursuit.ending());
      // The last look only looks: a cancel sent after it would go unconfirmed.
      else if (snapshot.askedAt < item.waitUntil) this.#start(item, () => this.#repeat(item));
    }
  }

  /** For a watch: gives a new window to each search whose own ran out with tasks still not cancelled. */
  tryAgain(): void {
    for (const item of this.#open) {
      const { busy, waitUntil, pursuit } = item;
      if (busy || this.#checkedAt < waitUntil || pursuit.heads().length === 0) continue;
      item.waitUntil = this.#newWindow();
      this.#start(item, () => this.#repeat(item));
    }
  }

  /** A listing that failed still counts as a try, or the tries would never end. */
  missedCheck(askedAt: number): void {
    this.#checkedAt = askedAt;
  }

  /** Waits for the requests under way, each of which has a deadline, and reports every search that is left. */
  async finish(): Promise<void> {
    try {
      await this.#work.settled();
    } finally {
      for (const item of this.#open) this.#close(item, item.pursuit.ending());
      for (const overdue of this.#queue.splice(0)) this.#report(overdue, { outcome: "deferred" });
    }
  }

  #fillSlots(): void {
    for (const overdue of this.#queue.splice(0, this.#slots)) {
      this.#slots -= 1;
      this.#start(this.#newCase(overdue), (item) => this.#first(item));
    }
  }

  #newCase(overdue: Overdue): Case {
    for (const { id } of overdue.search.tasks) this.#pursued.add(id);
    const idleSince = this.run.clock.now();
    return { pursuit: new Pursuit(overdue), busy: false, idleSince, rounds: 0, waitUntil: NOT_YET_KNOWN };
  }

  #newWindow(): number {
    return Math.min(this.run.clock.now() + CONFIRM_WINDOW_MS, this.canceller.quietAt);
  }

  async #first(item: Case): Promise<void> {
    const { pursuit } = item;
    const { clock } = this.run;
    const [head, ...otherHeads] = pursuit.heads();
    let described: Promise<void> | undefined;
    const inTime = await this.#firsts(async () => {
      if (clock.now() < item.idleSince + DESCRIBE_WINDOW_MS && this.#describing.activeCount < AT_ONCE) {
        // Sent first, since a description goes with its task. On a busy cluster its answer may follow the cancel.
        const until = Math.min(clock.now() + CHORE_WINDOW_MS, this.canceller.lastCallAt);
        described = this.#describing(() => this.descriptions.fetch(pursuit.overdue.search, until));
        await waitAtMost(clock, HEAD_START_MS, described);
      }
      if (clock.now() > this.canceller.lastCallAt) return false;
      item.waitUntil = this.#newWindow();
      if (head) await this.canceller.cancel(pursuit, head);
      return true;
    });
    await Promise.all([described, inTime && this.#cancelEach(pursuit, otherHeads, this.#repeats, item.waitUntil)]);
    if (!inTime) return this.#close(item, { outcome: "deferred" });
    // An old server says only now that the search was cancelled before. It must not keep a fresh one waiting.
    if (pursuit.firstRoundFoundItCancelled()) {
      this.#slots += 1;
      this.#fillSlots();
      await this.#helpAlong(item);
    }
  }

  async #repeat({ pursuit, waitUntil }: Case): Promise<void> {
    const heads = pursuit.heads();
    await this.#cancelEach(pursuit, heads, this.#repeats, waitUntil);
    const rest = pursuit.survivors().filter((task) => !heads.includes(task));
    await this.#cancelEach(pursuit, rest, this.#repeats, waitUntil);
  }

  /** For a search that was already cancelled: one cancel for each task that the earlier one missed, and no waiting. */
  async #helpAlong(item: Case): Promise<void> {
    const { pursuit } = item;
    const until = this.run.clock.now() + CHORE_WINDOW_MS;
    item.waitUntil = Number.NEGATIVE_INFINITY;
    await Promise.all([
      this.descriptions.fetchSome([pursuit.overdue.search]),
      this.#cancelEach(pursuit, pursuit.survivors(), this.#chores, until),
    ]);
  }

  /** A dry run: the oldest are described while there is time, and all are reported. */
  async #rehearse(overdue: readonly Overdue[]): Promise<void> {
    await this.descriptions.fetchSome(overdue.map(({ search }) => search));
    for (const one of overdue)
      this.#report(one, isCancelled(one.search) ? new Pursuit(one).ending() : { outcome: "would-cancel" });
  }

  async #cancelEach(pursuit: Pursuit, tasks: readonly Task[], lane: LimitFunction, until: number): Promise<void> {
    await lane.map(tasks, async (task) => {
      if (this.run.clock.now() <= Math.min(until, this.canceller.lastCallAt))
        await this.canceller.cancel(pursuit, task);
    });
  }

  #start(item: Case, round: (item: Case) => Promise<void>): void {
    this.#open.add(item);
    item.busy = true;
    item.rounds += 1;
    this.#work.add(
      round(item).finally(() => {
        item.busy = false;
        item.idleSince = this.run.clock.now();
      }),
    );
  }

  #close(item: Case, ending: Ending): void {
    this.#open.delete(item);
    for (const { id } of item.pursuit.overdue.search.tasks) this.#pursued.delete(id);
    this.#report(item.pursuit.overdue, ending);
  }

  #report(overdue: Overdue, ending: Ending): void {
    const line = { ...searchLine(overdue, this.descriptions.of(overdue.search)?.details), ...ending };
    this.totals.count(line);
    if (ending.outcome !== "deferred" || ++this.#deferred <= MAX_DEFERRED_LINES) this.run.log.audit(line);
  }
}
