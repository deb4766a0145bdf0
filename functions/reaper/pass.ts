import { asError } from "./errors.js";
import { type Run, timeLeft, within } from "./loop/run.js";
import type { Summary } from "./report/totals.js";
import { Steps } from "./steps/index.js";

const MAX_PASS_MS = 44_000;
/** In a short invocation the first listing gets only this share. The rest is for acting on it. */
const LISTING_SHARE = 0.55;

/** List, judge, cancel, confirm, report. Never throws: a failure is in the summary. */
export async function pass(invocation: Run): Promise<Summary> {
  const run = within(invocation, MAX_PASS_MS);
  const steps = new Steps(run);
  try {
    await listJudgeAndCancel(steps, timeLeft(run) * LISTING_SHARE);
    await steps.confirm();
    return await steps.report(undefined);
  } catch (error) {
    return await steps.report(asError(error));
  }
}

/** Apart, so that a large listing is freed before `confirm` reads the next. */
async function listJudgeAndCancel(steps: Steps, listingMs: number): Promise<void> {
  const listing = await steps.list(listingMs);
  await steps.judge(listing, (verdicts) => steps.cancel(verdicts));
}
