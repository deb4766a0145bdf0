import { Command, Option } from "commander";
import manifest from "../package.json" with { type: "json" };
import { age, callerPattern, fingerprint, indexPatterns, taskId, watchingTime } from "./arguments.js";
import { cancel } from "./commands/cancel.js";
import { doctor } from "./commands/doctor.js";
import { plan } from "./commands/plan.js";
import { reap } from "./commands/reap.js";
import { suggest } from "./commands/suggest.js";
import { tasks } from "./commands/tasks.js";
import { top } from "./commands/top.js";
import type { ExitStatus } from "./session.js";
import { GROUPINGS } from "./top/groups.js";

const MAIN_HELP = `
Settings come from the function's own variables (ES_URL, REAPER_LIMITS, ...),
in the shell or in ./.env.

Exit status: 0 done, 1 failed or something is stuck, 2 bad usage or settings.`;

const CONDITIONS = ["caller", "fingerprint", "index", "olderThan"];

const examples = (...lines: string[]): string =>
  `\nExamples:\n${lines.map((line) => `  search-reaper ${line}`).join("\n")}`;

export function program(finish: (status: ExitStatus) => void): Command {
  const main = new Command("search-reaper")
    .description("Cancels Elasticsearch and OpenSearch searches that outrun their limit.")
    .version(manifest.version)
    .option("--url <address>", "the cluster, in place of ES_URL")
    .option("--limits <limits>", "in place of REAPER_LIMITS")
    .option("--json", "print JSON")
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError("See: search-reaper --help")
    .addHelpText(
      "after",
      `${examples("top --url http://localhost:9200", "cancel --caller reports", "suggest", 'plan --limits "apiServer=30s, *=10m"')}\n${MAIN_HELP}`,
    )
    .exitOverride();

  main
    .command("top")
    .description("show who holds the search threads, live; cancel nothing")
    .addOption(new Option("--by <what>", "how to group the searches").choices(GROUPINGS).default("caller"))
    .option("--once", "print one view and leave, as it does off a terminal")
    .addHelpText("after", examples("top", "top --by fingerprint --once --json"))
    .action(async (_, command) => finish(await top(command.optsWithGlobals())));

  main
    .command("suggest")
    .description("watch the searches, and propose a policy; cancel nothing")
    .option("--for <time>", "how long to watch; Ctrl-C ends it early (default: 10m)", watchingTime)
    .addHelpText("after", examples("suggest", "suggest --for 1h --json"))
    .action(async (_, command) => finish(await suggest(command.optsWithGlobals())));

  main
    .command("plan")
    .description("show every running search with its verdict; cancel nothing")
    .option("--from <file>", "read a saved Tasks API answer (- for standard input)")
    .addHelpText("after", examples('plan --limits "apiServer=30s, *=10m"', "plan --from tasks.json --json"))
    .action(async (_, command) => finish(await plan(command.optsWithGlobals())));

  main
    .command("reap")
    .description("cancel the overdue searches, and confirm that they stop")
    .option("--watch", "cancel each at its deadline, until interrupted")
    .addHelpText("after", examples('reap --limits "reports-*=5m"', "reap --watch"))
    .action(async (_, command) => finish(await reap(command.optsWithGlobals())));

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

  main
    .command("tasks")
    .description("show tasks as trees, or one task")
    .argument("[id]", "one task", taskId)
    .option("--nodes <filter>", "only on these nodes")
    .option("--actions <patterns>", "only these actions")
    .option("--parent <id>", "only the tasks under this one", taskId)
    .option("--detailed", "show descriptions, which hold the queries")
    .option("--wait", "with an id: return when that task ends")
    .addHelpText("after", examples('tasks --actions "*search*" --detailed', "tasks oTUltX4IQMOUUVeiohTt8A:124 --wait"))
    .action(async (id, _, command) => finish(await tasks(id, command.optsWithGlobals())));

  main
    .command("doctor")
    .description("check the settings, the connection and the rights; harm nothing")
    .addHelpText("after", examples('doctor --url https://localhost:9200 --limits "*=1m"'))
    .action(async (_, command) => finish(await doctor(command.optsWithGlobals())));

  return main;
}
