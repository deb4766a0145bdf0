import { Command, InvalidArgumentError, Option } from "commander";
import { isTaskId } from "../functions/reaper/index.js";
import manifest from "../package.json" with { type: "json" };
import { cancel } from "./commands/cancel.js";
import { doctor } from "./commands/doctor.js";
import { plan } from "./commands/plan.js";
import { reap } from "./commands/reap.js";
import { tasks } from "./commands/tasks.js";
import type { ExitStatus } from "./session.js";

const MAIN_HELP = `
Settings come from the function's own variables (ES_URL, REAPER_LIMITS, ...),
in the shell or in ./.env.

Exit status: 0 done, 1 failed or something is stuck, 2 bad usage or settings.`;

function taskId(text: string): string {
  if (isTaskId(text)) return text;
  throw new InvalidArgumentError("A task's id is node:number, as search-reaper tasks shows it.");
}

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
      `${examples("doctor --url http://localhost:9200", 'plan --limits "apiServer=30s, *=10m"')}\n${MAIN_HELP}`,
    )
    .exitOverride();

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
    .description("cancel one search whatever its age, and confirm that it stops")
    .option("--opaque-id <id>", "each search with exactly this X-Opaque-Id")
    .addOption(
      new Option("--task <id>", "the search that this task belongs to").argParser(taskId).conflicts("opaqueId"),
    )
    .addHelpText("after", examples("cancel --opaque-id SALES-DAVE-000001", "cancel --task oTUltX4IQMOUUVeiohTt8A:124"))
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
