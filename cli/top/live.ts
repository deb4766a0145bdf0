import type { Run, Settings, Warn } from "../../functions/reaper/index.js";
import { systemClock as clock, formatDuration, overview, watchViews } from "../../functions/reaper/index.js";
import { settingsForChoice } from "../cancel/policy.js";
import { DONE, type ExitStatus, FAILED, warningText, withCluster } from "../session.js";
import { onInterrupt } from "../signals.js";
import { type Colour, paint, print, wrap } from "../terminal.js";
import type { Context } from "./advice.js";
import { Controls } from "./controls.js";
import type { Grouping } from "./groups.js";
import { Observer } from "./observer.js";
import { Screen } from "./screen.js";
import { linesOfView } from "./view.js";
import { clusterOf, threadsWarnings } from "./words.js";

/** Fetched in one look. The next looks catch up. */
const MAX_DESCRIPTIONS = 50;
const REDRAW_MS = 1000;
/** An older view says how old it is. */
const STALE_MS = 3000;
const KEYS = {
  rows: "↑↓ choose  Enter query  x cancel  c f i by caller, fingerprint, index  q quit",
  page: "↑↓ scroll  Enter back  x cancel  q quit",
  question: "y cancels them. Any other key does not.",
};

/** How the looks have gone. */
interface Looks {
  at: number;
  warnings: readonly string[];
  /** Of the latest, if it failed. */
  failure?: Error | undefined;
}

export async function showLive(settings: Settings, by: Grouping | undefined, context: Context): Promise<ExitStatus> {
  const quit = onInterrupt().stop;
  const looks: Looks = { at: clock.now(), warnings: [] };
  const observer = new Observer(settings.policy);
  const controls = new Controls(by, context, settingsForChoice(settings, context.options), () => screen.draw());
  let connected: Run | undefined;
  const screen: Screen = new Screen(
    (height) => linesOf(controls, looks, clusterOf(settings), context, height),
    (key) => {
      if (key === "q") return quit.abort();
      if (connected) controls.press(key, connected);
      screen.draw();
    },
  );
  // Each look has its own, so that a warning leaves the screen with its cause.
  const warnings = new Map<string, string>();
  const warn: Warn = (message, details) => void warnings.set(message, warningText(message, details));
  const watch = (run: Run): Promise<void> => {
    connected = { ...run, log: { ...run.log, warn }, withValues: true };
    return watchViews(connected, overview(MAX_DESCRIPTIONS), quit.signal, (view) => {
      looks.failure = view instanceof Error ? view : undefined;
      if (!(view instanceof Error)) {
        looks.at = clock.now();
        looks.warnings = [...threadsWarnings(view), ...warnings.values()];
        controls.take(observer.take(view, looks.at));
      }
      warnings.clear();
      screen.draw();
      redraws.refresh();
    });
  };

  screen.open();
  const redraws = setInterval(screen.draw, REDRAW_MS);
  try {
    await withCluster(settings, watch, { warn });
  } finally {
    clearInterval(redraws);
    screen.close();
    // What was cancelled stays in the terminal, and a cancel that is under way gets its outcome.
    if (controls.cancelling) print("Waiting for the cancelled searches to stop…");
    await controls.cancelling;
    for (const { text } of controls.results) print(wrap(text, 0));
  }
  return controls.results.every(({ isWhole }) => isWhole) ? DONE : FAILED;
}

function linesOf(controls: Controls, looks: Looks, cluster: string, context: Context, height: number): string[] {
  const { seen, page, question, message, by, groups, chosen } = controls;
  const painted = (colour: Colour, text: string | undefined): string[] =>
    (text ? wrap(text, 0).split("\n") : []).map((line) => paint(colour, line));
  const ageMs = seen ? clock.now() - looks.at : 0;
  const notices = [
    ...painted("red", ageMs > STALE_MS ? `This view is ${formatDuration(ageMs - (ageMs % 1000))} old.` : undefined),
    ...painted("red", looks.failure && `The latest look failed: ${looks.failure.message}`),
    ...looks.warnings.flatMap((warning) => painted("yellow", warning)),
  ].slice(0, Math.ceil(height / 3));
  const keys = KEYS[question ? "question" : page ? "page" : "rows"];
  const footer = [...notices, ...painted("bold", question?.text ?? message), paint("dim", keys)];
  const room = Math.max(0, height - footer.length);

  if (page) page.from = Math.max(0, Math.min(page.from, page.example.lines.length - room));
  const lines =
    page?.example.lines.slice(page.from, page.from + room) ??
    (seen ? linesOfView(seen, { by, groups, chosen, cluster, context }, room) : [`Waiting for ${cluster}…`]);
  return [...Array.from({ length: room }, (_, row) => lines[row] ?? ""), ...footer];
}
