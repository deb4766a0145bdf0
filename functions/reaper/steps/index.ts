import { NOT_YET_KNOWN, sleepUntil, waitAtMost } from "../clock.js";
import { asError, ReaperError } from "../errors.js";
import type { Run } from "../loop/run.js";
import { isInDoubt, oldestFirst, type Verdict } from "../policy/judge.js";
import { UNTAGGED } from "../policy/rules.js";
import { type Summary, Totals } from "../report/totals.js";
import { printable } from "../text.js";
import { Descriptions } from "./descriptions.js";
import { Inquiry } from "./inquiry.js";
import { Lister, type Snapshot } from "./lister.js";
import { Reaping } from "./reaping.js";

/** A quick look-up is waited for, so that the cap goes to the oldest searches. A slow one holds up nothing else. */
const LOOK_UP_GRACE_MS = 250;

/** The steps of one invocation, over the state that they share. A pass takes them once, and a watch again and again. */
export class Steps {
  readonly #totals = new Totals();
  readonly #descriptions: Descriptions;
  readonly #lister: Lister;
  readonly #reaping: Reaping;

  constructor(private readonly run: Run) {
    this.#descriptions = new Descriptions(run);
    this.#lister = new Lister(run, this.#totals);
    this.#reaping = new Reaping(run, this.#descriptions, this.#totals);
  }

  /**
   * When to list next, to confirm a cancel or else at `wantedAt`.
   * `NOT_YET_KNOWN` while that hangs on requests under way; undefined when there is no need, or no time.
   */
  nextListingAt(wantedAt?: number): number | undefined {
    const wishes = [wantedAt, this.#reaping.nextCheckAt].filter((at) => at !== undefined);
    if (wishes.length === 0) return undefined;
    const soonest = Math.min(...wishes);
    return soonest === NOT_YET_KNOWN ? soonest : this.#lister.slotFrom(soonest);
  }

  /** False once a cancel could no longer be both sent and confirmed. */
  get hasTimeToCancel(): boolean {
    const now = this.run.clock.now();
    return now < this.#reaping.canceller.lastCallAt && this.#lister.slotFrom(now) !== undefined;
  }

  get hasOpenCases(): boolean {
    return this.#reaping.hasOpenCases;
  }

  /** Every listing also serves to confirm the cancels sent before it. */
  async list(timeoutMs?: number): Promise<Snapshot> {
    const askedAt = this.run.clock.now();
    try {
      const snapshot = await this.#lister.list(timeoutMs);
      this.#reaping.observe(snapshot);
      return snapshot;
    } catch (error) {
      this.#reaping.missedCheck(askedAt);
      throw error;
    }
  }

  /** Hands the verdicts to `act` as soon as they are known, and again once the slow look-ups are in. */
  async judge(snapshot: Snapshot, act: (verdicts: readonly Verdict[]) => void): Promise<void> {
    const inquiry = new Inquiry(this.run, snapshot, this.#descriptions);
    const resolved = inquiry.resolve();
    await waitAtMost(this.run.clock, LOOK_UP_GRACE_MS, resolved);
    act(inquiry.verdicts);
    await resolved;
    act(inquiry.verdicts);
    this.#totals.sawSearches(inquiry.verdicts, inquiry.unplaced);
    this.#warnAbout(inquiry.verdicts);
  }

  /** Starts on the overdue searches that it has not met before, and returns at once. */
  cancel(verdicts: readonly Verdict[]): void {
    this.#reaping.cancel(verdicts.filter((verdict) => verdict.verdict === "overdue"));
  }

  /** Takes up again the searches whose time for confirming ran out before every cancel was accepted. */
  tryAgain(): void {
    this.#reaping.tryAgain();
  }

  /** Lists again, with backoff, and cancels what survives, until each tree is gone or has had its time. */
  async confirm(): Promise<void> {
    let failure: unknown;
    let looked = false;
    while (await sleepUntil(this.run.clock, () => this.nextListingAt())) {
      try {
        await this.list();
        looked = true;
      } catch (error) {
        failure = error;
        this.run.log.warn("A listing failed", { error: asError(error).message });
      }
    }
    if (failure && !looked) throw failure;
    if (this.#lister.successes === 1 && this.#reaping.nextCheckAt !== undefined) {
      throw new ReaperError(
        "Listing took so long that no time was left to confirm the cancels. Check the cluster's load, and that the function's timeout is 70 s.",
      );
    }
  }

  /** Writes the audit lines that are still owed, whether or not the steps before it went well. */
  async report(failure: Error | undefined): Promise<Summary> {
    const bug = await this.#reaping.finish().then(() => undefined, asError);
    return this.#totals.summary(failure ?? this.#reaping.canceller.refusal ?? bug);
  }

  #warnAbout(verdicts: readonly Verdict[]): void {
    const warn = (message: string, concerned: Verdict[], reason?: string): void => {
      const [oldest] = concerned.sort(oldestFirst);
      if (!oldest) return;
      const example = { taskId: oldest.search.top.id, caller: printable(oldest.caller ?? UNTAGGED) };
      this.run.log.warn(message, { count: concerned.length, example: { ...example, reason: reason ?? oldest.reason } });
    };
    warn("Some searches that may be overdue were spared in doubt", verdicts.filter(isInDoubt));
    warn(
      "Some clientTimestamp values were ignored",
      verdicts.filter((verdict) => verdict.timestampIgnored),
      "it is unreadable, has no time zone, lies after the search began, or lies further back than REAPER_MAX_CLIENT_DELAY",
    );
  }
}
