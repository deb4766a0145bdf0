import { asError, ReaperError } from "../../functions/reaper/errors.js";
import { type Overdue, type Verdict, whyNotOurs } from "../../functions/reaper/policy/judge.js";
import { NEVER, type Rule } from "../../functions/reaper/policy/rules.js";
import type { Search } from "../../functions/reaper/policy/searches.js";
import type { AuditLine } from "../../functions/reaper/report/audit.js";
import type { Summary } from "../../functions/reaper/report/totals.js";
import type { Run } from "../../functions/reaper/run.js";
import { Descriptions } from "../../functions/reaper/steps/descriptions.js";
import { Steps } from "../../functions/reaper/steps/index.js";
import { Inquiry } from "../../functions/reaper/steps/inquiry.js";
import { printable } from "../../functions/reaper/text.js";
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
    policy: { rules: [], maxClientDelayMs: 0 },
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

async function cancelNamed(
  run: Run,
  isNamed: (search: Search) => boolean,
): Promise<{ summary: Summary; spared: { taskId: string; reason: string }[] }> {
  const steps = new Steps(run);
  const inquiry = new Inquiry(run, await steps.list(), new Descriptions(run));
  await inquiry.resolve(({ search }) => isNamed(search));
  const named = inquiry.verdicts.filter(({ search }) => isNamed(search));
  const rule: Rule = { name: "(cancel)", limitMs: NEVER, dryRun: run.settings.dryRun, tagged: true, untagged: true };
  const condemn = (verdict: Verdict): Overdue => ({ ...verdict, verdict: "overdue", rule });

  steps.cancel(named.filter(({ search }) => !whyNotOurs(search)).map(condemn));
  const summary = await steps.report(await steps.confirm().then(() => undefined, asError));
  const spared = named
    .filter(({ search }) => whyNotOurs(search))
    .map(({ search, reason }) => ({ taskId: search.top.id, reason }));
  return { summary, spared };
}
