import type { Command } from "commander";
import type { Finding, Policy, SearchLine, Settings, ThreadState, Verdict } from "../../functions/reaper/index.js";
import {
  formatLimit,
  isCancelled,
  kibanaTaskWarnings,
  nearMisses,
  overloadLimitOf,
  printable,
  searchLine,
  surveyCluster,
  surveyFile,
} from "../../functions/reaper/index.js";
import { examples, type Finish } from "../definition.js";
import { loadSavedListing } from "../saved-listing.js";
import { SEARCH_COLUMNS } from "../search-table.js";
import type { CommonOptions, ExitStatus } from "../session.js";
import { DONE, hasPolicy, settingsFor, warnOnTerminal, withCluster } from "../session.js";
import { type Column, table } from "../table.js";
import { countSearches, print, printJson, widthOf, wrap } from "../terminal.js";

/** Only with an overload limit. */
interface OverloadFields {
  readonly overloadLimitMs: number | null;
  readonly overloadRule: string | null;
  /** Why it has no overload limit. */
  readonly overloadReason: string | undefined;
  readonly thread: ThreadState | null;
}

type Line = SearchLine & Pick<Verdict, "verdict" | "reason"> & Partial<OverloadFields>;

/** In a narrower terminal, the overload limit and the thread are written into the reason. */
const WIDTH_FOR_OVERLOAD_COLUMNS = 100;
const SCREENFUL = 20;
const THREAD_WORDS: Readonly<Record<ThreadState, string>> = {
  holding: "holding a thread",
  waiting: "waiting for a thread",
};
const NO_POLICY_YET = "There is no policy, so every search is spared. To get a first one, run: search-reaper suggest";

export function definePlan(main: Command, finish: Finish): void {
  main
    .command("plan")
    .description("show every running search with its verdict; cancel nothing")
    .option("--from <file>", "read a saved Tasks API answer (- for standard input)")
    .addHelpText("after", examples('plan --limits "apiServer=30s, *=10m"', "plan --from tasks.json --json"))
    .action(async (_, command) => finish(await plan(command.optsWithGlobals())));
}

async function plan(options: CommonOptions & { readonly from?: string }): Promise<ExitStatus> {
  const settings = settingsFor(options, { policy: false, cluster: options.from === undefined });
  for (const warning of settings.warnings) warnOnTerminal(warning);
  const withThreads = settings.policy.overloadRules.length > 0;
  const findings =
    options.from === undefined
      ? await withCluster(settings, (run) => surveyCluster(run, { withThreads }))
      : surveyFile(await loadSavedListing(options.from), settings, warnOnTerminal);
  const verdicts = findings.map(({ verdict }) => verdict);
  for (const warning of kibanaTaskWarnings(verdicts, settings.policy)) warnOnTerminal(warning);
  const tops = verdicts.map(({ search }) => search.top);
  for (const warning of nearMisses(settings.policy, tops, findings)) warnOnTerminal(warning);
  const searches = linesOf(findings, settings);

  if (options.json) printJson({ searches });
  else if (searches.length === 0) print("No search is running.");
  else print(`${tableOf(searches, withThreads)}\n\n${wrap(totalOf(searches, withThreads), 0)}`);
  if (!hasPolicy(settings)) warnOnTerminal(NO_POLICY_YET);
  return DONE;
}

function tableOf(searches: readonly Line[], withThreads: boolean): string {
  const hasRoom = widthOf() >= WIDTH_FOR_OVERLOAD_COLUMNS;
  const columns = [...SEARCH_COLUMNS, ...(withThreads && hasRoom ? OVERLOAD_COLUMNS : []), VERDICT_COLUMN];
  const reasonOf = ({ reason, overloadLimitMs, thread }: Line): string => {
    const limit = overloadLimitMs && `overload limit ${formatLimit(overloadLimitMs)}`;
    return hasRoom ? reason : [reason, limit, thread && THREAD_WORDS[thread]].filter(Boolean).join("; ");
  };
  return table(searches, columns, { title: "REASON", text: reasonOf });
}

function totalOf(searches: readonly Line[], withThreads: boolean): string {
  const overdue = searches.filter(({ verdict }) => verdict === "overdue").length;
  const byAge = withThreads ? " by age (one look cannot tell how long a thread has been held)" : "";
  const summary = searches.length > SCREENFUL ? " For a summary by caller, run: search-reaper top" : "";
  return `${countSearches(searches.length)} running, ${overdue} overdue${byAge}. Nothing was cancelled.${summary}`;
}

function linesOf(findings: readonly Finding[], { maxCancels, policy }: Settings): Line[] {
  let slots = maxCancels;
  return findings.map((finding) => {
    const { verdict, details } = finding;
    let { reason } = verdict;
    if (verdict.timestampIgnored) reason += "; its clientTimestamp is ignored";
    if (isCancelled(verdict.search)) reason += "; already cancelled";
    else if (verdict.verdict === "overdue" && !verdict.rule.dryRun && --slots < 0) reason += "; deferred by the cap";
    const overload = policy.overloadRules.length > 0 && overloadFields(finding, policy);
    return { ...searchLine(verdict, details), verdict: verdict.verdict, reason, ...overload };
  });
}

function overloadFields({ verdict, indices, details, thread }: Finding, policy: Policy): OverloadFields {
  const limit = overloadLimitOf(verdict.search, policy, indices, details?.fingerprint, details?.isExport);
  const rule = limit.is === "limited" ? limit.rule : undefined;
  return {
    overloadLimitMs: rule?.limitMs ?? null,
    overloadRule: rule ? printable(rule.name) : null,
    overloadReason: limit.is === "limited" ? undefined : limit.reason,
    thread: thread ?? null,
  };
}

const OVERLOAD_COLUMNS: readonly Column<Line>[] = [
  {
    title: "OVERLOAD",
    text: ({ overloadLimitMs }) => (overloadLimitMs ? formatLimit(overloadLimitMs) : "-"),
    alignRight: true,
  },
  { title: "THREAD", text: (line) => line.thread ?? "-" },
];

const VERDICT_COLUMN: Column<Line> = {
  title: "VERDICT",
  text: (line) => line.verdict,
  colour: (line) => (line.verdict === "overdue" ? "red" : "green"),
};
