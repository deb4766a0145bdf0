import { type Command, Option } from "commander";
import type { Settings } from "../../functions/reaper/index.js";
import { oneOf } from "../arguments.js";
import { type PolicyOptions, sparingPolicy } from "../cancel/policy.js";
import { examples, type Finish } from "../definition.js";
import { DONE, type ExitStatus, environmentFor, settingsFor, warnOnTerminal, withCluster } from "../session.js";
import { print, printJson } from "../terminal.js";
import type { Context } from "../top/advice.js";
import { programName } from "../top/command-line.js";
import { GROUPINGS, type Grouping, groupsOf } from "../top/groups.js";
import { topJson } from "../top/json.js";
import { showLive } from "../top/live.js";
import { type Observation, observeBriefly } from "../top/observer.js";
import { hasScreen } from "../top/screen.js";
import { linesOfView } from "../top/view.js";
import { clusterOf, threadsWarnings } from "../top/words.js";

interface Options extends PolicyOptions {
  readonly by?: Grouping;
  readonly once?: boolean;
}

/** Three looks show a search to keep its thread. Where one nearly did, the next on that thread is worth two more. */
const LOOKS = { usual: 3, most: 5 };

export function defineTop(main: Command, finish: Finish): void {
  main
    .command("top")
    .description("show who holds the search threads, and each node's heap, live")
    .addOption(
      new Option("--by <what>", "how to group the searches, in place of what explains the overload")
        .choices(GROUPINGS)
        .argParser(oneOf(GROUPINGS)),
    )
    .option("--once", "print one view and leave, as it does off a terminal")
    .option("--dry-run", "have the key that cancels, and the commands that it offers, cancel nothing")
    .addHelpText("after", examples("top", "top --by fingerprint --once --json"))
    .action(async (_, command) => finish(await top(command.optsWithGlobals())));
}

async function top(options: Options): Promise<ExitStatus> {
  // Whichever node took it, a search can hold the threads.
  const settings = { ...settingsFor(options, { policy: false }), nodes: undefined };
  for (const warning of settings.warnings) warnOnTerminal(warning);
  const context = {
    program: programName(),
    options,
    policy: settings.policy,
    sparing: sparingPolicy(settings, options),
    variables: environmentFor(options),
  };
  const isLive = !options.once && !options.json && hasScreen();
  return isLive ? showLive(settings, options.by, context) : showOnce(settings, options, context);
}

async function showOnce(settings: Settings, options: Options, context: Context): Promise<ExitStatus> {
  let mostLooks = LOOKS.usual;
  const isEnough = ({ culprit, hasSuspects }: Observation, looks: number): boolean => {
    if (hasSuspects) mostLooks = LOOKS.most;
    return culprit !== undefined || looks >= mostLooks;
  };
  const seen = await withCluster(settings, (run) => observeBriefly(run, isEnough));
  const cluster = clusterOf(settings);
  // A program that reads the keys must know what they are.
  if (options.json) printJson(topJson(seen, options.by ?? "caller", cluster));
  else {
    const by = options.by ?? seen.culprit?.by ?? "caller";
    const groups = groupsOf(seen, by);
    print(linesOfView(seen, { by, groups, cluster, context }).join("\n"));
  }
  for (const warning of threadsWarnings(seen.view)) warnOnTerminal(warning);
  return DONE;
}
