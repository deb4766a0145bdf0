import { type Command, Option } from "commander";
import type { AuditLine, Search, Settings } from "../../functions/reaper/index.js";
import { cancelNamed, printable, ReaperError } from "../../functions/reaper/index.js";
import { age, callerPatterns, fingerprints, indexPatterns, opaqueIds, taskIds } from "../arguments.js";
import { type AskOptions, cancelByConditions } from "../cancel/by-conditions.js";
import { type Conditions, hasConditions } from "../cancel/conditions.js";
import { type PolicyOptions, settingsForChoice, sparingPolicy } from "../cancel/policy.js";
import { examples, type Finish } from "../definition.js";
import { exitStatusOf } from "../outcomes.js";
import { exportWarning, NAMING_COLUMNS, outcomeTable } from "../search-table.js";
import type { ExitStatus } from "../session.js";
import { cancelling, DONE, FAILED, settingsFor, UsageError } from "../session.js";
import { complain, print, printJson } from "../terminal.js";

interface Options extends PolicyOptions, Conditions, AskOptions {
  readonly opaqueId?: readonly string[];
  readonly task?: readonly string[];
}

const CONDITIONS = ["caller", "fingerprint", "index", "olderThan", "likeHolders"];

export function defineCancel(main: Command, finish: Finish): void {
  main
    .command("cancel")
    .description("cancel chosen searches now, and confirm that they stop")
    .option("--caller <pattern>", "from this caller, as top names it", callerPatterns)
    .option("--fingerprint <hash>", "with this shape of query", fingerprints)
    .option("--index <patterns>", "of these indices and no others", indexPatterns)
    .option("--older-than <age>", "older than this, such as 30s", age)
    .option("--like-holders", "seen to keep a thread in overload, or like one that is")
    .option("--dry-run", "show what would be cancelled, and cancel nothing")
    .option("-y, --yes", "do not ask; needed off a terminal")
    .option("--force", "also cancel searches whose limit is never")
    .addOption(
      new Option("--opaque-id <id>", "at once: each search with exactly this X-Opaque-Id")
        .argParser(opaqueIds)
        .conflicts(CONDITIONS),
    )
    .addOption(
      new Option("--task <id>", "at once: the search that this task belongs to")
        .argParser(taskIds)
        .conflicts(["opaqueId", ...CONDITIONS]),
    )
    .addHelpText(
      "after",
      `${examples(
        "cancel --caller 'reports-*' --older-than 30s",
        "cancel --fingerprint 0f160d678cc3 --dry-run",
        "cancel --like-holders --caller api",
        "cancel --opaque-id SALES-DAVE-000001",
        "cancel --task oTUltX4IQMOUUVeiohTt8A:124",
      )}\n\nAll the given conditions must hold. A flag that is given again adds to its\nvalues. The searches of jobs are always spared.`,
    )
    .action(async (_, command) => finish(await cancel(command.optsWithGlobals())));
}

async function cancel(options: Options): Promise<ExitStatus> {
  const byConditions = hasConditions(options);
  if (!byConditions && !options.task && !options.opaqueId?.every((id) => id.trim())) {
    throw new UsageError(
      "Say what to cancel: with --caller, --fingerprint, --index, --older-than or --like-holders, or with --opaque-id ID or --task ID.",
    );
  }
  const given = settingsFor(options, { policy: false });
  const settings = settingsForChoice(given, options);
  const status = byConditions
    ? await cancelByConditions({ ...settings, policy: sparingPolicy(given, options) }, options, options)
    : await cancelById(settings, options);
  // Last of all, where someone who believes that the searches are gone will see it.
  if (settings.dryRun)
    complain(
      "warning",
      given.dryRun
        ? "REAPER_DRY_RUN is on, so no cancel was sent. To cancel, put REAPER_DRY_RUN=false before the command."
        : "--dry-run is on, so no cancel was sent.",
    );
  return status;
}

async function cancelById(settings: Settings, { opaqueId = [], task, json }: Options): Promise<ExitStatus> {
  const unmatched = new Set(task ?? opaqueId);
  const isNamed = ({ top, tasks }: Search): boolean => {
    const ids =
      task?.filter((named) => tasks.some(({ id }) => id === named)) ?? opaqueId.filter((id) => id === top.opaqueId);
    for (const id of ids) unmatched.delete(id);
    return ids.length > 0;
  };
  const searches: AuditLine[] = [];
  const { summary, spared } = await cancelling(settings, (run) => cancelNamed(run, isNamed), {
    audit: (line) => searches.push(line),
  });
  const ids = [...unmatched].map((id) => `"${printable(id)}"`).join(" or ");
  const notFound = `No running search has ${task ? "the task" : "exactly the X-Opaque-Id"} ${ids}. See: search-reaper tasks`;
  if (searches.length + spared.length === 0) {
    const hint = task ? "" : "\nTo go by the caller that the header names, use: search-reaper cancel --caller";
    throw new ReaperError(notFound + hint);
  }
  if (json) printJson({ searches, spared, error: summary.failure?.message });
  else if (searches.length > 0) print(outcomeTable(searches, NAMING_COLUMNS));
  const cutting = exportWarning(searches.filter(({ outcome }) => outcome !== "finished"));
  if (cutting) complain("warning", cutting);
  for (const { taskId, reason } of spared) complain("warning", `${taskId} was spared: ${reason}`);
  if (unmatched.size > 0) complain("warning", notFound);
  const isWhole = spared.length + unmatched.size === 0 && !searches.some(({ outcome }) => outcome === "deferred");
  return exitStatusOf(summary) || (isWhole ? DONE : FAILED);
}
