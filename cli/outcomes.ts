import type { AuditLine, Summary } from "../functions/reaper/index.js";
import { SettingsError } from "../functions/reaper/index.js";
import { BAD_USAGE, DONE, type ExitStatus, FAILED } from "./session.js";
import { complain, countSearches, print, wrap } from "./terminal.js";

export function printTotals({ metrics }: Summary, lines: readonly AuditLine[]): void {
  if (metrics.SearchesRunning === undefined) return;
  const notable = Object.entries({
    stuck: metrics.SearchesStuck,
    failed: metrics.CancelErrors,
    deferred: metrics.SearchesDeferred,
    "in doubt": metrics.SearchesInDoubt,
  });
  const totals = [
    `${countSearches(metrics.SearchesRunning)} running`,
    `${metrics.SearchesOverdue} overdue`,
    `${metrics.SearchesCancelled} cancelled`,
    ...notable.flatMap(([name, amount]) => (amount ? `${amount} ${name}` : [])),
  ];
  const dryRun = lines.some(({ outcome }) => outcome === "would-cancel") ? " A dry run sends no cancel." : "";
  print(wrap(`${totals.join(", ")}.${dryRun}`, 0));
}

/** Also prints the failure, if there was one. */
export function exitStatusOf(summary: Summary): ExitStatus {
  if (summary.failure) complain("error", summary.failure.message);
  return statusOf(summary);
}

export function statusOf({ metrics, failure }: Summary): ExitStatus {
  if (failure instanceof SettingsError) return BAD_USAGE;
  return failure || metrics.SearchesStuck || metrics.CancelErrors ? FAILED : DONE;
}
