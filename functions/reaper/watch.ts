import { NOT_YET_KNOWN, sleepUntil } from "./clock.js";
import { asError } from "./errors.js";
import { type Run, within } from "./loop/run.js";
import type { Verdict } from "./policy/judge.js";
import { NEVER, shortestLimitMs } from "./policy/rules.js";
import type { Summary } from "./report/totals.js";
import { Background } from "./steps/background.js";
import { Steps } from "./steps/index.js";
import { Sight } from "./steps/sight.js";

export const WATCH_MS = 60_000;
/** After the watch, for confirming its last cancels: all that a 70 s timeout leaves, or at least the minimum. */
const WIND_DOWN_MS = 9000;
const MIN_WIND_DOWN_MS = 4000;

/** Repeats the pass for a minute, waking at each search's deadline. Never throws: a failure is in the summary. */
export async function watch(invocation: Run, interrupted?: AbortSignal): Promise<Summary> {
  const run = within(invocation, WATCH_MS + WIND_DOWN_MS);
  const { clock, log } = run;
  const endsAt = Math.min(clock.now() + WATCH_MS, run.deadline - MIN_WIND_DOWN_MS);
  // A search that begins just after one listing is seen by the next before it is overdue.
  const idleMs = shortestLimitMs(run.settings.policy.rules);
  const steps = new Steps(run);
  const judging = new Background();
  const sight = new Sight();
  let latest = { askedAt: clock.now(), wakeAt: clock.now() };

  const round = async (): Promise<void> => {
    const current = { askedAt: clock.now(), wakeAt: clock.now() + idleMs };
    latest = current;
    try {
      const listing = await steps.list();
      const { receivedAt } = listing;
      // What falls due this late is the next invocation's, and would only be counted here as deferred.
      if (sight.hasSeen && !steps.hasTimeToCancel) return;
      sight.saw(current.askedAt);
      steps.tryAgain();
      const act = (verdicts: readonly Verdict[]): void => {
        steps.cancel(verdicts);
        current.wakeAt = Math.min(current.askedAt + idleMs, receivedAt + soonestDueMs(verdicts));
      };
      judging.add(steps.judge(listing, act));
    } catch (error) {
      sight.lost(current.askedAt, asError(error));
      current.wakeAt = current.askedAt;
      log.warn("A listing failed", { error: asError(error).message });
    }
  };

  const nextRoundAt = (): number | undefined => {
    if (interrupted?.aborted || latest.askedAt >= endsAt) return undefined;
    const at = steps.nextListingAt(Math.min(latest.wakeAt, endsAt));
    // With cases open there is a last look at the end, so that no search is called stuck on old news.
    if (at !== undefined && (at < endsAt || steps.hasOpenCases)) return at;
    // With nothing left to fall due this minute, waiting it out would only be paid for.
    return judging.isBusy && clock.now() < endsAt ? NOT_YET_KNOWN : undefined;
  };

  try {
    do await round();
    while (await sleepUntil(clock, nextRoundAt));
    await judging.settled();
    await steps.confirm();
    return await steps.report(sight.failure);
  } catch (error) {
    return await steps.report(asError(error));
  }
}

function soonestDueMs(verdicts: readonly Verdict[]): number {
  return verdicts.reduce(
    (soonest, verdict) => Math.min(soonest, verdict.verdict === "spared" ? verdict.dueInMs : NEVER),
    NEVER,
  );
}
