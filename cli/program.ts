import { Command } from "commander";
import manifest from "../package.json" with { type: "json" };
import { COMMANDS } from "./commands/index.js";
import { added, examples, type Finish, single } from "./definition.js";

const MAIN_HELP = `
Settings come from the function's own variables (ES_URL, REAPER_LIMITS, ...),
in the shell or in ./.env.

Exit status: 0 done, 1 failed or something is stuck, 2 bad usage or settings.`;

export function program(finish: Finish): Command {
  const main = new Command("search-reaper")
    .description("Cancels Elasticsearch and OpenSearch searches that outrun their limit.")
    .version(manifest.version)
    .option("--url <address>", "the cluster, in place of ES_URL", single)
    .option("--limits <limits>", "in place of REAPER_LIMITS", added)
    .option("--overload-limits <limits>", "in place of REAPER_OVERLOAD_LIMITS", added)
    .option("--max-wait <time>", "in place of REAPER_MAX_WAIT", single)
    .option("--settings <file>", "in place of ./.env", single)
    .option("--json", "print JSON")
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError("See: search-reaper --help")
    .addHelpText(
      "after",
      `${examples("top --url http://localhost:9200", "profile --html profile.html", "cancel --caller reports", "suggest", 'plan --limits "apiServer=30s, *=10m"')}\n${MAIN_HELP}`,
    )
    .exitOverride();

  for (const define of COMMANDS) define(main, finish);
  return main;
}
