import { type Command, Option } from "commander";
import type { AuditLine, Policy, Search, Settings } from "../../functions/reaper/index.js";
import {
  cancelNamed,
  NEVER,
  NO_POLICY,
  printable,
  ReaperError,
  readLimit,
  tidy,
  untaggedRule,
} from "../../functions/reaper/index.js";
import { age, callerPattern, fingerprint, indexPatterns, taskId } from "../arguments.js";
import { type AskOptions, cancelByConditions } from "../cancel/by-conditions.js";
import { type Conditions, hasConditions } from "../cancel/conditions.js";
import { examples, type Finish } from "../definition.js";
import { exitStatusOf } from "../outcomes.js";
import { NAMING_COLUMNS, outcomeTable } from "../search-table.js";
import type { CommonOptions, ExitStatus } from "../session.js";
import { DONE, environmentFor, FAILED, settingsFor, UsageError, withCluster } from "../session.js";
import { complain, print, printJson } from "../terminal.js";

interface Options extends CommonOptions, Conditions, AskOptions {
  readonly opaqueId?: string;
  readonly task?: string;
  readonly dryRun?: boolean;
  readonly force?: boolean;
}

const CONDITIONS = ["caller", "fingerprint", "index", "olderThan"];

export function defineCancel(main: Command, finish: Finish): void {
  main
    .command("cancel")
    .description("cancel chosen searches now, and confirm that they stop")
    .option("--caller <pattern>", "from this caller, as top names it", callerPattern)
    .option("--fingerprint <hash>", "with this shape of query", fingerprint)
    .option("--index <patterns>", "of these indices and no others", indexPatterns)
    .option("--older-than <age>", "older than this, such as 30s", age)
    .option("--dry-run", "show what would be cancelled, and cancel nothing")
    .option("-y, --yes", "do not ask; needed off a terminal")
    .option("--force", "also cancel searches whose limit is never")
    .addOption(
      new Option("--opaque-id <id>", "at once: each search with exactly this X-Opaque-Id").conflicts(CONDITIONS),
    )
    .addOption(
      new Option("--task <id>", "at once: the search that this task belongs to")
        .argParser(taskId)
        .conflicts(["opaqueId", ...CONDITIONS]),
    )
    .addHelpText(
      "after",
      `${examples(
        "cancel --caller 'reports-*' --older-than 30s",
        "cancel --fingerprint 0f160d678cc3 --dry-run",
        "cancel --opaque-id SALES-DAVE-000001",
        "cancel --task oTUltX4IQMOUUVeiohTt8A:124",
      )}\n\nAll the given conditions must hold. The searches of jobs are always spared.`,
    )
    .action(async (_, command) => finish(await cancel(command.optsWithGlobals())));
}

async function cancel(options: Options): Promise<ExitStatus> {
  const byConditions = hasConditions(options);
  if (!byConditions && !options.task && !options.opaqueId?.trim()) {
    throw new UsageError(
      "Say what to cancel: with --caller, --fingerprint, --index or --older-than, or with --opaque-id ID or --task ID.",
    );
  }
  const given = settingsFor(options, { policy: false });
  // The command stands in for the policy. Only a dry run and the cap still hold, and for conditions, `never`.
  const settings = { ...given, policy: NO_POLICY, nodes: undefined, dryRun: given.dryRun || Boolean(options.dryRun) };
  const status = byConditions
    ? await cancelByConditions({ ...settings, policy: sparingPolicy(given, options) }, options, options)
    : await cancelById(settings, options);
  // Last of all, where someone who believes that the searches are gone will see it.
  if (settings.dryRun)
    complain("warning", `${given.dryRun ? "REAPER_DRY_RUN" : "--dry-run"} is on, so no cancel was sent.`);
  return status;
}

export function sparingPolicy(settings: Settings, options: Options): Policy {
  const policy = { ...settings.policy, overloadRules: settings.allOverloadRules };
  if (options.force) return { ...policy, rules: [], overloadRules: [] };
  // To a pass, this is the same as leaving it unset, so the policy may have no rule for it.
  const untagged = readLimit(tidy(environmentFor(options).REAPER_UNTAGGED_LIMIT ?? ""), () => undefined);
  return untagged === NEVER ? { ...policy, rules: [...policy.rules, untaggedRule(NEVER)] } : policy;
}

async function cancelById(settings: Settings, { opaqueId, task, json }: Options): Promise<ExitStatus> {
  const isNamed = ({ top, tasks }: Search): boolean =>
    task ? tasks.some(({ id }) => id === task) : top.opaqueId === opaqueId;
  const searches: AuditLine[] = [];
  const { summary, spared } = await withCluster(settings, (run) => cancelNamed(run, isNamed), {
    audit: (line) => searches.push(line),
  });
  if (searches.length + spared.length === 0) {
    const what = task ? "the task" : "exactly the X-Opaque-Id";
    const hint = task ? "" : "\nTo go by the caller that the header names, use: search-reaper cancel --caller";
    throw new ReaperError(
      `No running search has ${what} "${printable(task ?? opaqueId ?? "")}". See: search-reaper tasks${hint}`,
    );
  }
  if (json) printJson({ searches, spared, error: summary.failure?.message });
  else if (searches.length > 0) print(outcomeTable(searches, NAMING_COLUMNS));
  for (const { taskId, reason } of spared) complain("warning", `${taskId} was spared: ${reason}`);
  return (
    exitStatusOf(summary) ||
    (spared.length > 0 || searches.some(({ outcome }) => outcome === "deferred") ? FAILED : DONE)
  );
}
