import { type Command, Option } from "commander";
import type { Run, Settings, Warn } from "../../functions/reaper/index.js";
import {
  systemClock as clock,
  formatDuration,
  overview,
  type View,
  viewOnce,
  watchViews,
} from "../../functions/reaper/index.js";
import { examples, type Finish } from "../definition.js";
import type { CommonOptions, ExitStatus } from "../session.js";
import { DONE, onInterrupt, settingsFor, warningText, warnOnTerminal, withCluster } from "../session.js";
import { type Colour, paint, print, printJson, wrap } from "../terminal.js";
import { GROUPINGS, type Grouping, groupsOf } from "../top/groups.js";
import { hasScreen, Screen } from "../top/screen.js";
import { linesOfView, nodesOf, threadsWarnings, type ViewOptions } from "../top/view.js";

interface Options extends CommonOptions {
  readonly by: Grouping;
  readonly once?: boolean;
}

/** Descriptions fetched in one look. A live view catches up over the next looks, and a single one cannot. */
const MAX_DESCRIPTIONS = { live: 50, once: 500 };
const REDRAW_MS = 1000;
/** An older view says how old it is. */
const STALE_MS = 3000;
const KEYS = "q quits. c, f and i group by caller, fingerprint and index.";

export function defineTop(main: Command, finish: Finish): void {
  main
    .command("top")
    .description("show who holds the search threads, live; cancel nothing")
    .addOption(new Option("--by <what>", "how to group the searches").choices(GROUPINGS).default("caller"))
    .option("--once", "print one view and leave, as it does off a terminal")
    .addHelpText("after", examples("top", "top --by fingerprint --once --json"))
    .action(async (_, command) => finish(await top(command.optsWithGlobals())));
}

async function top(options: Options): Promise<ExitStatus> {
  // Whichever node took it, a search can hold the threads.
  const settings = { ...settingsFor(options, { policy: false }), nodes: undefined };
  for (const warning of settings.warnings) warnOnTerminal(warning);
  if (options.once || options.json || !hasScreen()) await showOnce(settings, options);
  else await showLive(settings, options);
  return DONE;
}

async function showOnce(settings: Settings, { by, json, url }: Options): Promise<void> {
  const view = await withCluster(settings, (run) => viewOnce(run, overview(MAX_DESCRIPTIONS.once)));
  if (json) printJson(topJson(view, by));
  else print(linesOfView(view, { by, policy: settings.policy, url }).join("\n"));
  for (const warning of threadsWarnings(view)) warnOnTerminal(warning);
}

function topJson(view: View, by: Grouping): object {
  const ifKnown = (amount: number): number | null => (view.threads instanceof Error ? null : amount);
  return {
    nodes: nodesOf(view).map(({ node, threads, active, queue, overloaded }) => ({
      node,
      threads,
      active,
      queue,
      overloaded,
    })),
    groups: groupsOf(view, by).map(({ key, findings, holding, waiting, oldestMs }) => ({
      key,
      searches: findings.length,
      holding: ifKnown(holding),
      waiting: ifKnown(waiting),
      oldestMs,
    })),
  };
}

/** What the live view shows. */
interface Shown {
  by: Grouping;
  latest?: { readonly view: View; readonly at: number; readonly warnings: readonly string[] };
  /** Of the latest look, if it failed. */
  failure?: Error | undefined;
}

async function showLive(settings: Settings, { by, url }: Options): Promise<void> {
  const quit = onInterrupt();
  const shown: Shown = { by };
  const screen = new Screen(
    (height) => linesOf(shown, { by: shown.by, policy: settings.policy, url }, height),
    (key) => {
      if (key === "q") return quit.abort();
      shown.by = GROUPINGS.find((grouping) => grouping[0] === key) ?? shown.by;
      screen.draw();
    },
  );
  // Each look has its own, so that a warning leaves the screen with its cause.
  const warnings = new Map<string, string>();
  const warn: Warn = (message, details) => void warnings.set(message, warningText(message, details));
  const watch = (run: Run): Promise<void> =>
    watchViews({ ...run, log: { ...run.log, warn } }, overview(MAX_DESCRIPTIONS.live), quit.signal, (view) => {
      shown.failure = view instanceof Error ? view : undefined;
      if (!(view instanceof Error))
        shown.latest = { view, at: clock.now(), warnings: [...threadsWarnings(view), ...warnings.values()] };
      warnings.clear();
      screen.draw();
      redraws.refresh();
    });

  screen.open();
  const redraws = setInterval(screen.draw, REDRAW_MS);
  try {
    await withCluster(settings, watch, { warn });
  } finally {
    clearInterval(redraws);
    screen.close();
  }
}

function linesOf({ latest, failure }: Shown, options: ViewOptions, height: number): string[] {
  const painted = (colour: Colour, text: string): string[] =>
    wrap(text, 0)
      .split("\n")
      .map((line) => paint(colour, line));
  const ageMs = latest ? clock.now() - latest.at : 0;
  const notices = [
    ...(ageMs > STALE_MS ? painted("red", `This view is ${formatDuration(ageMs - (ageMs % 1000))} old.`) : []),
    ...(failure ? painted("red", `The latest look failed: ${failure.message}`) : []),
    ...(latest?.warnings.flatMap((warning) => painted("yellow", warning)) ?? []),
  ].slice(0, Math.ceil(height / 3));
  const room = Math.max(1, height - notices.length - 1);
  const lines = latest ? linesOfView(latest.view, options, room) : ["Waiting for the cluster…"];
  return [...Array.from({ length: room }, (_, row) => lines[row] ?? ""), ...notices, paint("dim", KEYS)];
}
