import type { AuditLine, Search } from "../../functions/reaper/index.js";
import { cancelNamed, NO_POLICY, printable, ReaperError } from "../../functions/reaper/index.js";
import { exitStatusOf } from "../outcomes.js";
import { outcomeTable, SEARCH_COLUMNS } from "../search-table.js";
import { type CommonOptions, type ExitStatus, FAILED, settingsFor, UsageError, withCluster } from "../session.js";
import { complain, print, printJson } from "../terminal.js";

interface Options extends CommonOptions {
  readonly opaqueId?: string;
  readonly task?: string;
}

export async function cancel(options: Options): Promise<ExitStatus> {
  const { opaqueId, task } = options;
  if (!task && !opaqueId?.trim()) throw new UsageError("Name the search with --opaque-id ID or --task ID.");
  const isNamed = ({ top, tasks }: Search): boolean =>
    task ? tasks.some(({ id }) => id === task) : top.opaqueId === opaqueId;
  // The command stands in for the policy. Only a dry run and the cap still hold.
  const settings = {
    ...settingsFor(options, { policy: false }),
    policy: NO_POLICY,
    nodes: undefined,
  };

  const searches: AuditLine[] = [];
  const { summary, spared } = await withCluster(settings, (run) => cancelNamed(run, isNamed), {
    audit: (line) => searches.push(line),
  });
  if (searches.length + spared.length === 0) {
    throw new ReaperError(
      `No running search has ${task ? "the task" : "exactly the X-Opaque-Id"} "${printable(task ?? opaqueId ?? "")}". See: search-reaper tasks`,
    );
  }
  if (options.json) printJson({ searches, spared, error: summary.failure?.message });
  else if (searches.length > 0)
    print(
      outcomeTable(
        searches,
        SEARCH_COLUMNS.filter(({ title }) => title !== "LIMIT" && title !== "RULE"),
      ),
    );
  for (const { taskId, reason } of spared) complain("warning", `${taskId} was spared: ${reason}`);
  if (settings.dryRun) complain("warning", "REAPER_DRY_RUN is on, so no cancel was sent.");
  return (
    exitStatusOf(summary) || (spared.length > 0 || searches.some(({ outcome }) => outcome === "deferred") ? FAILED : 0)
  );
}
