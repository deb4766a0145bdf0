import type { SearchLine, Settings } from "../../functions/reaper/index.js";
import { groupBy, ReaperError, searchLine } from "../../functions/reaper/index.js";
import { exitStatusOf } from "../outcomes.js";
import { exportWarning, FINGERPRINT_COLUMN, NAMING_COLUMNS, outcomeTable, shapesOf } from "../search-table.js";
import { DONE, type ExitStatus, FAILED, UsageError, warnOnTerminal, withCluster } from "../session.js";
import { table } from "../table.js";
import { canAsk, confirm, countSearches, cut, print, printJson, wrap } from "../terminal.js";
import type { Conditions } from "./conditions.js";
import { findMatches, type SparedSearch } from "./matches.js";
import { cancelShown, isTroubled, totalOf } from "./shown.js";

export interface AskOptions {
  readonly yes?: boolean;
  readonly json?: boolean;
}

const MAX_CALLERS = 5;
const MAX_REASONS = 10;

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
    const hint = conditions.caller?.some(({ text }) => text.includes(","))
      ? " --caller takes one pattern, not a list, and may be given again."
      : "";
    throw new ReaperError(`No running search matches.${hint} See: search-reaper top`);
  }
  if (!json && shown.length > 0) {
    const parts = [
      table(shown, [...NAMING_COLUMNS, FINGERPRINT_COLUMN]),
      shapesOf(shown),
      wrap(matches.cause ?? "", 0),
      whose(shown),
    ];
    print(parts.filter(Boolean).join("\n\n"));
  }
  warnAbout(spared);
  const cutting = exportWarning(shown);
  if (cutting) warnOnTerminal(cutting);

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
  const troubled = searches.filter(isTroubled);
  if (json) printJson({ searches, spared: [...spared, ...missed], error: summary?.failure?.message });
  else {
    if (troubled.length > 0) print(`\n${outcomeTable(troubled, NAMING_COLUMNS)}\n`);
    print(wrap(totalOf(searches, spared.length + missed.length), 0));
  }
  if (matches.unlike)
    warnOnTerminal(
      `Left running: ${countSearches(matches.unlike)} of the same shape, with other values. If the queue stays, run this again.`,
    );
  const isWhole = troubled.length + unchecked.length + missed.length === 0;
  return summary ? exitStatusOf(summary) || (isWhole ? DONE : FAILED) : FAILED;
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
