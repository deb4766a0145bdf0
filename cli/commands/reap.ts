import type { Command } from "commander";
import type { AuditLine, Settings } from "../../functions/reaper/index.js";
import { systemClock as clock, Memory, pass, WATCH_MS, watch } from "../../functions/reaper/index.js";
import { examples, type Finish } from "../definition.js";
import { exitStatusOf, printTotals } from "../outcomes.js";
import { outcomeLine, outcomeTable } from "../search-table.js";
import {
  BAD_USAGE,
  type CommonOptions,
  DONE,
  type ExitStatus,
  onInterrupt,
  settingsFor,
  warnOnTerminal,
  withCluster,
} from "../session.js";
import { print, printJson } from "../terminal.js";

export function defineReap(main: Command, finish: Finish): void {
  main
    .command("reap")
    .description("cancel the overdue searches, and confirm that they stop")
    .option("--watch", "cancel each at its deadline, until interrupted")
    .option("--dry-run", "show what would be cancelled, and cancel nothing")
    .addHelpText("after", examples('reap --limits "reports-*=5m"', "reap --watch"))
    .action(async (_, command) => finish(await reap(command.optsWithGlobals())));
}

async function reap(
  options: CommonOptions & { readonly watch?: boolean; readonly dryRun?: boolean },
): Promise<ExitStatus> {
  const settings = settingsFor(options, {}, { more: options.dryRun ? { REAPER_DRY_RUN: "true" } : {} });
  for (const warning of settings.warnings) warnOnTerminal(warning);
  if (options.watch) return watchUntilInterrupted(settings, options.json);

  const searches: AuditLine[] = [];
  const summary = await withCluster(settings, pass, { audit: (line) => searches.push(line) });
  if (options.json) printJson({ searches, metrics: summary.metrics, error: summary.failure?.message });
  else {
    if (searches.length > 0) print(`${outcomeTable(searches)}\n`);
    printTotals(summary, searches);
  }
  return exitStatusOf(summary);
}

/** One minute after another, as the function would be invoked. The last one gives the exit status. */
async function watchUntilInterrupted(settings: Settings, json: boolean | undefined): Promise<ExitStatus> {
  const interrupt = onInterrupt();
  process.stderr.write("Watching. Press Ctrl-C to stop.\n");
  const audit = (line: AuditLine): void => print(json ? JSON.stringify(line) : outcomeLine(line));
  const memory = new Memory();
  let status: ExitStatus = DONE;
  let minutes: Promise<unknown> = Promise.resolve();
  const minute = async (): Promise<void> => {
    status = exitStatusOf(await withCluster(settings, (run) => watch({ ...run, memory }, interrupt.signal), { audit }));
    if (status === BAD_USAGE) interrupt.abort();
  };
  while (!interrupt.signal.aborted) {
    // Not awaited: one minute's last confirmations must not hold up the next one's deadlines.
    minutes = Promise.all([minutes, minute()]).then(() => {});
    await clock.sleep(WATCH_MS, interrupt.signal);
  }
  await minutes;
  return status;
}
