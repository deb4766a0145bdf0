import { clearLine, cursorTo } from "node:readline";
import type { Run, View, Viewing, Warn } from "../functions/reaper/index.js";
import { formatDuration, watchViews } from "../functions/reaper/index.js";
import { warnOnTerminal } from "./session.js";
import { onInterrupt } from "./signals.js";
import { cut, widthOf } from "./terminal.js";

/** Off a terminal, where each report of progress is a line of its own. */
const PROGRESS_MS = 60_000;
/** A timer set for longer would go off at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

export const wholeSeconds = (ms: number): string => formatDuration(Math.round(ms / 1000) * 1000);

export const warnOverProgress: Warn = (message, details) => {
  showProgress("");
  warnOnTerminal(message, details);
};

/** Watches for `forMs`, or until Ctrl-C. `take` gets each view or its error, and says what has been seen so far. */
export async function watchFor(
  run: Run,
  viewing: Viewing,
  forMs: number,
  take: (view: View | Error) => string,
): Promise<void> {
  const { stop, release } = onInterrupt();
  const startedAt = run.clock.now();
  const timer = setTimeout(() => stop.abort(), Math.min(forMs, MAX_TIMER_MS));
  process.stderr.write(`Watching for ${formatDuration(forMs)}. Ctrl-C ends it early, with a result.\n`);
  let reportedMs = 0;
  try {
    await watchViews(run, viewing, stop.signal, (view) => {
      if (view instanceof Error) run.log.warn("A listing failed", { error: view.message });
      const ms = run.clock.now() - startedAt;
      const progress = `${wholeSeconds(ms)} of ${formatDuration(forMs)}: ${take(view)}`;
      showProgress(progress);
      if (process.stderr.isTTY || ms < reportedMs + PROGRESS_MS) return;
      process.stderr.write(`${progress}\n`);
      reportedMs = ms;
    });
  } finally {
    clearTimeout(timer);
    release();
    showProgress("");
  }
}

/** On a terminal, one line that is written over. */
function showProgress(text: string): void {
  const { stderr } = process;
  if (!stderr.isTTY) return;
  cursorTo(stderr, 0);
  clearLine(stderr, 0);
  stderr.write(cut(text, widthOf(stderr) - 1));
}
