import {
  isCancelled,
  kibanaTaskWarnings,
  searchLine,
  surveyCluster,
  surveyFile,
} from "../../functions/reaper/index.js";
import { loadSavedListing } from "../saved-listing.js";
import { SEARCH_COLUMNS } from "../search-table.js";
import { type CommonOptions, DONE, type ExitStatus, settingsFor, warnOnTerminal, withCluster } from "../session.js";
import { table } from "../table.js";
import { count, print, printJson, wrap } from "../terminal.js";

export async function plan(options: CommonOptions & { readonly from?: string }): Promise<ExitStatus> {
  const settings = settingsFor(options, { cluster: options.from === undefined });
  for (const warning of settings.warnings) warnOnTerminal(warning);
  const findings =
    options.from === undefined
      ? await withCluster(settings, surveyCluster)
      : surveyFile(await loadSavedListing(options.from), settings, warnOnTerminal);
  const verdicts = findings.map(({ verdict }) => verdict);
  for (const warning of kibanaTaskWarnings(verdicts, settings.policy)) warnOnTerminal(warning);

  let slots = settings.maxCancels;
  const searches = findings.map(({ verdict, details }) => {
    let { reason } = verdict;
    if (verdict.timestampIgnored) reason += "; its clientTimestamp is ignored";
    if (isCancelled(verdict.search)) reason += "; already cancelled";
    else if (verdict.verdict === "overdue" && !verdict.rule.dryRun && --slots < 0) reason += "; deferred by the cap";
    return { ...searchLine(verdict, details), verdict: verdict.verdict, reason };
  });

  if (options.json) printJson({ searches });
  else if (searches.length === 0) print("No search is running.");
  else {
    const overdue = searches.filter(({ verdict }) => verdict === "overdue").length;
    print(
      table(
        searches,
        [
          ...SEARCH_COLUMNS,
          {
            title: "VERDICT",
            text: (line) => line.verdict,
            colour: (line) => (line.verdict === "overdue" ? "red" : "green"),
          },
        ],
        { title: "REASON", text: (line) => line.reason },
      ),
    );
    print(
      `\n${wrap(`${count(searches.length, "search", "searches")} running, ${overdue} overdue. Nothing was cancelled.`, 0)}`,
    );
  }
  return DONE;
}
