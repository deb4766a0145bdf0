import { drive } from "../driver.js";
import type { Purpose } from "../engine/messages.js";
import { MAX_PASS_MS, MAX_WATCH_MS } from "../engine/timing.js";
import { asError } from "../errors.js";
import { Report } from "../report/report.js";
import type { Summary } from "../report/totals.js";
import { isInDoubt } from "../rules/verdict.js";
import { type Run, within } from "../run.js";

/** Which searches to find out more about, and which are then overdue. */
export type Choice = Required<Pick<Purpose, "concerns" | "overdue">>;

export const BY_POLICY: Choice = {
  concerns: isInDoubt,
  overdue: (verdicts) => verdicts.filter((verdict) => verdict.verdict === "overdue"),
};

/** Leaves as soon as its cancels are confirmed, unless it finds overload. Never throws: a failure is in the summary. */
export function pass(run: Run, choice: Choice = BY_POLICY): Promise<Summary> {
  const mayStay = run.settings.policy.overloadRules.length > 0;
  return reap(within(run, mayStay ? MAX_WATCH_MS : MAX_PASS_MS), { stay: "once", ...choice }, run.interrupt);
}

/** Stays for its minute or until `interrupted`, and wakes at each search's deadline. */
export function watch(run: Run, interrupted = run.interrupt): Promise<Summary> {
  return reap(within(run, MAX_WATCH_MS), { stay: "minute", ...BY_POLICY }, interrupted);
}

async function reap(run: Run, purpose: Purpose, stop?: AbortSignal): Promise<Summary> {
  const report = new Report(run.log, run.settings.maxCancels);
  return report.summary(await drive(run, purpose, (event) => report.take(event), stop).then(() => undefined, asError));
}
