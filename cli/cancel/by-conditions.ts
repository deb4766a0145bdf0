import type { AuditLine, Finding, Outcome, SearchLine, Settings, Summary } from "../../functions/reaper/index.js";
import { cancelNamed, ReaperError, sameAs, searchLine } from "../../functions/reaper/index.js";
import { groupBy } from "../group-by.js";
import { exitStatusOf } from "../outcomes.js";
import { FINGERPRINT_COLUMN, NAMING_COLUMNS, outcomeTable } from "../search-table.js";
import { DONE, type ExitStatus, FAILED, UsageError, warnOnTerminal, withCluster } from "../session.js";
import { table } from "../table.js";
import { canAsk, confirm, countSearches, cut, print, printJson, wrap } from "../terminal.js";
import type { Conditions } from "./conditions.js";
import { findMatches, type SparedSearch } from "./matches.js";

export interface AskOptions {
  readonly yes?: boolean;
  readonly json?: boolean;
}

const MAX_CALLERS = 5;
const MAX_REASONS = 10;
const OUTCOME_WORDS: Readonly<Record<Outcome, string>> = {
  stopped: "cancelled",
  finished: "ended without a cancel",
  stuck: "cancelled but still running",
  failed: "could not be cancelled",
  deferred: "held back by REAPER_MAX_CANCELS or for lack of time",
  "would-cancel": "would be cancelled",
};

/** Shows what matches, asks, and cancels just what it showed. Of the policy in `settings`, only `never` counts. */
export async function cancelByConditions(
  settings: Settings,
  conditions: Conditions,
  { yes, json }: AskOptions,
): Promise<ExitStatus> {
  const matches = await withCluster(settings, (run) => findMatches(run, conditions));
  const { chosen, unchecked } = matches;
  const shown = chosen.map(({ verdict, details }) => searchLine(verdict, details));
  const spared = [...matches.spared, ...unchecked];
  if (shown.length + spared.length === 0) {
    const hint = conditions.caller?.text.includes(",") ? " --caller takes one pattern, not a list." : "";
    throw new ReaperError(`No running search matches.${hint} See: search-reaper top`);
  }
  if (!json && shown.length > 0) print(`${table(shown, [...NAMING_COLUMNS, FINGERPRINT_COLUMN])}\n\n${whose(shown)}`);
  warnAbout(spared);

  if (shown.length > 0 && !settings.dryRun && !yes) {
    if (json || !canAsk())
      throw new UsageError(
        "Nothing was cancelled. Off a terminal, or with --json, add --yes to cancel or --dry-run to look.",
      );
    if (!(await confirm(`Cancel ${shown.length === 1 ? "it" : `these ${shown.length}`}?`))) {
      print("Nothing was cancelled.");
      return FAILED;
    }
  }

  const { searches, missed, summary } = await cancelShown(settings, chosen);
  warnAbout(missed);
  const troubled = searches.filter(({ outcome }) => ["stuck", "failed", "deferred"].includes(outcome));
  if (json) printJson({ searches, spared: [...spared, ...missed], error: summary?.failure?.message });
  else {
    if (troubled.length > 0) print(`\n${outcomeTable(troubled, NAMING_COLUMNS)}\n`);
    print(wrap(total(searches, spared.length + missed.length), 0));
  }
  const isWhole = troubled.length + unchecked.length + missed.length === 0;
  return summary ? exitStatusOf(summary) || (isWhole ? DONE : FAILED) : FAILED;
}

/** Every search that was shown comes back once: with an outcome, or as `missed`. */
async function cancelShown(
  settings: Settings,
  chosen: readonly Finding[],
): Promise<{ searches: AuditLine[]; missed: SparedSearch[]; summary?: Summary }> {
  if (chosen.length === 0) return { searches: [], missed: [] };
  const endings = new Map<string, AuditLine>();
  const isShown = sameAs(chosen.map(({ verdict }) => verdict.search));
  const audit = (line: AuditLine): void => void endings.set(line.taskId, line);
  const pass = await withCluster(settings, (run) => cancelNamed(run, isShown), { audit });
  const { summary, found, spared: missed } = pass;
  const spared = new Set(missed.map(({ taskId }) => taskId));
  const searches: AuditLine[] = [];
  for (const { verdict, details } of chosen) {
    const line = { ...searchLine(verdict, details), rule: "(cancel)", limitMs: null };
    const { taskId } = line;
    const ending = endings.get(taskId);
    if (ending) searches.push({ ...line, ...ending, ...details });
    else if (spared.has(taskId)) continue;
    // The loop writes a line for only the first hundred that it defers.
    else if (found.has(taskId)) searches.push({ ...line, outcome: "deferred" });
    else if (summary.metrics.NodesUnreachable || summary.metrics.SearchesInDoubt)
      missed.push({ taskId, reason: "it is no longer listed, but that listing had gaps" });
    else searches.push({ ...line, outcome: "finished" });
  }
  return { searches, missed, summary };
}

/** The last line before the question, since a long table has scrolled away by then. */
function whose(lines: readonly SearchLine[]): string {
  const callers = [...groupBy(lines, ({ caller }) => caller)].sort((a, b) => b[1].length - a[1].length);
  const named = callers.slice(0, MAX_CALLERS).map(([caller, { length }]) => `${length} from ${cut(caller, 60)}`);
  const rest = callers.slice(MAX_CALLERS).reduce((sum, [, { length }]) => sum + length, 0);
  if (rest > 0) named.push(`${rest} from other callers`);
  return wrap(`${countSearches(lines.length)} to cancel: ${named.join(", ")}.`, 0);
}

function warnAbout(spared: readonly SparedSearch[]): void {
  const byReason = [...groupBy(spared, ({ reason }) => reason)];
  for (const [reason, [first, ...others]] of byReason.slice(0, MAX_REASONS))
    warnOnTerminal(
      `${first?.taskId} ${others.length > 0 ? `and ${others.length} more were` : "was"} spared: ${reason}`,
    );
  if (byReason.length > MAX_REASONS) warnOnTerminal("More were spared, for other reasons. --json lists them all.");
}

function total(searches: readonly AuditLine[], spared: number): string {
  const byOutcome = groupBy(searches, ({ outcome }) => outcome);
  const parts = Object.entries(OUTCOME_WORDS).flatMap(([outcome, words]) => {
    const amount = byOutcome.get(outcome)?.length;
    return amount ? `${amount} ${words}` : [];
  });
  if (spared > 0) parts.push(`${spared} spared`);
  return `Of ${countSearches(searches.length + spared)}: ${parts.join(", ")}.`;
}
