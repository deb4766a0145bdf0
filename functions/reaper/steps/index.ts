import { sleepUntil, waitAtMost } from "../clock.js";
import { asError } from "../errors.js";
import { oldestFirst, type Verdict } from "../policy/judge.js";
import { type Summary, Totals } from "../report/totals.js";
import { type Run, timeLeft } from "../run.js";
import { printable } from "../text.js";
import { Descriptions } from "./descriptions.js";
import { Inquiry } from "./inquiry.js";
import { Lister, type Snapshot } from "./lister.js";
import { Reaping } from "./reaping.js";

/** A quick look-up is waited for, so that the cap goes to the oldest searches. A slow one holds up nothing else. */
const LOOK_UP_GRACE_MS = 250;
const CONFIRM_LISTING_MS = 8000;
const MIN_CONFIRM_LISTING_MS = 100;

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

  /** The soonest that the cluster should be listed again. */
  get readyAt(): number {
    return this.#lister.readyAt;
  }

  /** When a cancel next needs checking: Infinity while that is not yet known, undefined when none does. */
  get nextCheckAt(): number | undefined {
    return this.#reaping.nextCheckAt;
  }

  get hasOpenCases(): boolean {
    return this.#reaping.hasOpenCases;
  }

  /** Every listing also serves to confirm the cancels sent before it. */
  async list(timeoutMs: number): Promise<Snapshot> {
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
    this.#totals.sawSearches(inquiry.verdicts);
    this.#warnAbout(inquiry.verdicts);
  }

  /** Starts on the overdue searches that it has not met before, and returns at once. */
  cancel(verdicts: readonly Verdict[]): void {
    this.#reaping.cancel(verdicts.filter((verdict) => verdict.verdict === "overdue"));
  }

  /** Lists again, with backoff, and cancels what survives, until each tree is gone or has had its time. */
  async confirm(): Promise<void> {
    let failure: unknown;
    let looked = false;
    while (await sleepUntil(this.run.clock, () => this.#nextLookAt())) {
      try {
        await this.list(CONFIRM_LISTING_MS);
        looked = true;
      } catch (error) {
        failure = error;
        this.run.log.warn("A listing failed", { error: asError(error).message });
      }
    }
    if (failure && !looked) throw failure;
  }

  /** Writes the audit lines that are still owed, whether or not the steps before it went well. */
  async report(failure: Error | undefined): Promise<Summary> {
    const bug = await this.#reaping.finish().then(() => undefined, asError);
    return this.#totals.summary(failure ?? this.#reaping.canceller.refusal ?? bug);
  }

  #nextLookAt(): number | undefined {
    const { nextCheckAt, readyAt } = this;
    const waitMs = Math.max(0, readyAt - this.run.clock.now());
    if (nextCheckAt === undefined || timeLeft(this.run) - waitMs < MIN_CONFIRM_LISTING_MS) return undefined;
    return Math.max(nextCheckAt, readyAt);
  }

  #warnAbout(verdicts: readonly Verdict[]): void {
    const warn = (message: string, concerned: Verdict[], reason?: string): void => {
      const [oldest] = concerned.sort(oldestFirst);
      if (!oldest) return;
      const example = { taskId: oldest.search.top.id, caller: oldest.caller ? printable(oldest.caller) : null };
      this.run.log.warn(message, { count: concerned.length, example: { ...example, reason: reason ?? oldest.reason } });
    };
    warn(
      "Some searches that may be overdue were spared in doubt",
      verdicts.filter((verdict) => verdict.verdict === "spared" && verdict.inDoubt),
    );
    warn(
      "Some clientTimestamp values were ignored",
      verdicts.filter((verdict) => verdict.timestampIgnored),
      "it is unreadable, has no time zone, lies after the search began, or lies further back than REAPER_MAX_CLIENT_DELAY",
    );
  }
}
