import type { Command } from "commander";
import {
  type AuditLine,
  isOverloadWarning,
  type Log,
  pass,
  refuseUnwatched,
  type Settings,
  type Warn,
} from "../../functions/reaper/index.js";
import { examples, type Finish, single } from "../definition.js";
import { exitStatusOf, printTotals } from "../outcomes.js";
import { outcomeTable } from "../search-table.js";
import { runService, type ServiceOptions } from "../service/service.js";
import {
  type CommonOptions,
  cancelling,
  type ExitStatus,
  settingsFor,
  UsageError,
  warnOnTerminal,
} from "../session.js";
import { print, printJson } from "../terminal.js";

interface Options extends CommonOptions, ServiceOptions {
  readonly watch?: boolean;
  readonly dryRun?: boolean;
}

export function defineReap(main: Command, finish: Finish): void {
  main
    .command("reap")
    .description("cancel the overdue searches, and confirm that they stop")
    .option("--watch", "cancel each at its deadline, until interrupted")
    .option("--listen <host:port>", "with --watch: serve /metrics and /healthz; a bare port is on loopback", single)
    .option("--dry-run", "show what would be cancelled, and cancel nothing")
    .addHelpText(
      "after",
      examples(
        'reap --limits "reports-*=5m"',
        'reap --watch --dry-run --overload-limits "*=2s"',
        "reap --watch --settings logs.env --listen 9464 --json",
      ),
    )
    .action(async (_, command) => finish(await reap(command.optsWithGlobals())));
}

async function reap(options: Options): Promise<ExitStatus> {
  const more = options.dryRun ? { REAPER_DRY_RUN: "true" } : {};
  const read = (warn: Warn): Settings => {
    const settings = settingsFor(options, {}, { more, warn });
    refuseUnwatched(settings.policy, Boolean(options.watch), "Add --watch.");
    for (const warning of settings.warnings) warn(warning);
    return settings;
  };
  if (options.watch) return runService(read, options);
  if (options.listen)
    throw new UsageError("--listen needs --watch: a single pass is over before anything can scrape it.");

  const searches: AuditLine[] = [];
  const overloads: object[] = [];
  // With their times, `report` can sort the saved output of many passes into incidents.
  const timed = <Line>(line: Line): Line => ({ ...line, time: new Date().toISOString() });
  const log: Log = {
    audit: (line) => searches.push(timed(line)),
    warn(message, details) {
      warnOnTerminal(message, details);
      if (isOverloadWarning(details)) overloads.push(timed({ level: "WARN", message, ...details }));
    },
  };
  const summary = await cancelling(read(warnOnTerminal), pass, log);
  if (options.json) printJson({ searches, overloads, metrics: summary.metrics, error: summary.failure?.message });
  else {
    if (searches.length > 0) print(`${outcomeTable(searches)}\n`);
    printTotals(summary, searches);
  }
  return exitStatusOf(summary);
}
