import { waitAtMost } from "../clock.js";
import { Cancels } from "../engine/cancel/cancels.js";
import type { CancelEvent } from "../engine/cancel/messages.js";
import { asError } from "../errors.js";
import { type Summary, Totals } from "../report/totals.js";
import { warnAboutVerdicts } from "../report/warnings.js";
import { NEVER } from "../rules/rules.js";
import { BY_POLICY, type Choice, type Verdict } from "../rules/verdict.js";
import { Descriptions } from "./descriptions.js";
import { Inbox } from "./inbox.js";
import { Judging } from "./judging.js";
import { LISTING_MS, type Look, look } from "./look.js";
import { OverloadCheck, type OverloadEvent } from "./overload.js";
import { type Run, timeLeft, within } from "./run.js";
import { Schedule, WATCH_MS } from "./schedule.js";
import { sendCancel } from "./send-cancel.js";

const MAX_PASS_MS = 44_000;
/** All that a 70 s timeout leaves. */
const MAX_WATCH_MS = WATCH_MS + 9000;
/** In a short pass the first listing gets only this share. The rest is for acting on it. */
const FIRST_LISTING_SHARE = 0.55;
/** A quick look-up is waited for, so that the cap goes to the oldest searches. A slow one holds up nothing else. */
const LOOK_UP_GRACE_MS = 250;

type Event =
  | { readonly is: "look"; readonly look: Look }
  | { readonly is: "look-failed"; readonly error: Error }
  | { readonly is: "verdicts"; readonly look: Look; readonly verdicts: readonly Verdict[] }
  | OverloadEvent
  | Extract<CancelEvent, { is: "result" }>;

/** Leaves as soon as its cancels are confirmed, unless it finds overload. Never throws: a failure is in the summary. */
export function pass(run: Run, choice?: Choice): Promise<Summary> {
  const mayStay = run.settings.policy.overloadRules.length > 0;
  return new Loop(within(run, mayStay ? MAX_WATCH_MS : MAX_PASS_MS), { watch: false, choice }).run();
}

/** The same loop, staying for its minute or until `interrupted`, and waking at each search's deadline. */
export function watch(run: Run, interrupted?: AbortSignal): Promise<Summary> {
  return new Loop(within(run, MAX_WATCH_MS), { watch: true, interrupted }).run();
}

class Loop {
  readonly #inbox: Inbox<Event>;
  readonly #cancels: Cancels;
  readonly #schedule: Schedule;
  readonly #descriptions: Descriptions;
  readonly #overload: OverloadCheck;
  readonly #choice: Choice;
  readonly #goneParents = new Set<string>();
  readonly #totals = new Totals();
  #coordinators: Look["coordinators"];

  constructor(
    private readonly context: Run,
    private readonly options: { watch: boolean; choice?: Choice; interrupted?: AbortSignal },
  ) {
    const now = context.clock.now();
    this.#inbox = new Inbox(context.clock);
    this.#cancels = new Cancels(context.settings.maxCancels, now, context.deadline);
    this.#schedule = new Schedule(context, this.#cancels, options.watch, now);
    this.#descriptions = new Descriptions(context);
    this.#overload = new OverloadCheck(context, this.#descriptions, this.#totals);
    this.#choice = options.choice ?? BY_POLICY;
  }

  /** Look, judge, cancel, confirm, report. */
  async run(): Promise<Summary> {
    const { interrupted } = this.options;
    const wake = (): void => this.#inbox.wake();
    interrupted?.addEventListener("abort", wake);
    for (;;) {
      if (interrupted?.aborted) this.#schedule.stopWatching();
      const now = this.context.clock.now();
      const lookAt = this.#schedule.lookAt(now);
      const poolsAt = this.#schedule.whileWatching(this.#overload.readAt(now), now);
      const wakeAt = Math.min(lookAt, poolsAt);
      if (lookAt <= now) this.#look(now);
      else if (poolsAt <= now) this.#inbox.start((post) => this.#overload.readAlone(post));
      else if (wakeAt === NEVER && this.#inbox.isIdle) break;
      else this.#handle(await this.#inbox.next(wakeAt));
    }
    interrupted?.removeEventListener("abort", wake);
    const { metrics, failure } = this.#overload.end();
    const firstFailure = this.#schedule.failure ?? this.#cancels.forbidden?.error ?? failure ?? this.#inbox.bug;
    this.#step({ is: "end" });
    return this.#totals.summary(firstFailure, metrics);
  }

  #handle(event: Event | undefined): void {
    const now = this.context.clock.now();
    switch (event?.is) {
      case "look": {
        const watching = this.#schedule.answered(event.look, now);
        this.#step({ is: "listing", listing: event.look, askedAt: event.look.askedAt, watching });
        if (watching) this.#judge(event.look);
        break;
      }
      case "look-failed":
        this.#schedule.failed(event.error, now);
        this.#overload.missLook();
        this.#step({ is: "listing", askedAt: this.#schedule.listings.askedAt, watching: false });
        break;
      case "verdicts":
        this.#schedule.judged(event.look, event.verdicts);
        this.#step({ is: "overdue", searches: this.#choice.overdue(this.#overload.withoutPutOff(event.verdicts)) });
        break;
      case "threads":
        this.#schedule.threadsWant(event.lookAt, event.stayUntil);
        break;
      case "overdue":
      case "result":
        this.#step(event);
    }
  }

  /** Tells the state machine, and does what it says. */
  #step(event: CancelEvent): void {
    const { requests, toDescribe, outcomes } = this.#cancels.step(event, this.context.clock.now());
    for (const request of requests) {
      this.#inbox.start(async (post) => {
        post({ is: "result", request, result: await sendCancel(this.context, this.#descriptions, request) });
        // The loop stays for this, so that the audit line has it even if the outcome comes only at the end.
        await this.#descriptions.coming(request.search);
      });
    }
    if (toDescribe.length > 0) this.#inbox.start(() => this.#descriptions.fetchInTurn(toDescribe));
    for (const outcome of outcomes) {
      const { search } = outcome.overdue;
      const record = (): void => this.#totals.record(outcome, this.#descriptions.of(search)?.details, this.context.log);
      const description = this.#descriptions.coming(search);
      if (description) this.#inbox.start(() => description.then(record));
      else record();
    }
  }

  #look(now: number): void {
    const isOnlyTry = !this.options.watch && this.#schedule.listings.answers === 0;
    const timeoutMs = isOnlyTry ? timeLeft(this.context) * FIRST_LISTING_SHARE : LISTING_MS;
    this.#schedule.asked(now);
    this.#inbox.start(async (post) => {
      try {
        const seen = await look(this.context, timeoutMs, this.#coordinators);
        this.#coordinators = seen.coordinators;
        this.#totals.sawSilentNodes(seen.silentNodes.length);
        post({ is: "look", look: seen });
      } catch (error) {
        if (!isOnlyTry) this.context.log.warn("A listing failed", { error: asError(error).message });
        post({ is: "look-failed", error: asError(error) });
      }
    });
  }

  /** Posts the verdicts as soon as they are known, and again once the slow look-ups are in. */
  #judge(seen: Look): void {
    const judging = new Judging(this.context, seen, this.#descriptions, this.#goneParents);
    this.#inbox.start((post) => this.#overload.judge(seen, judging, post));
    this.#inbox.start(async (post) => {
      const lookUps = judging.lookUp(this.#choice.concerns);
      await Promise.all([waitAtMost(this.context.clock, LOOK_UP_GRACE_MS, lookUps), this.#overload.ready()]);
      const early = judging.verdicts;
      post({ is: "verdicts", look: seen, verdicts: early });
      await lookUps;
      if (judging.verdicts !== early) post({ is: "verdicts", look: seen, verdicts: judging.verdicts });
      this.#totals.sawSearches(judging.verdicts, judging.unplaced);
      warnAboutVerdicts(judging.verdicts, this.context.log.warn);
    });
  }
}
