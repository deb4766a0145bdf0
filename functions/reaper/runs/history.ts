import { waitAtMost } from "../clock.js";
import { PROFILE_MS, WATCH_MS } from "../engine/timing.js";
import { asError, ClusterError } from "../errors.js";
import { type AuditLine, isNewCancel } from "../report/audit.js";
import { type LoadLine, loadLine } from "../report/profile/line.js";
import type { Period } from "../report/profile/period.js";
import type { Summary } from "../report/totals.js";
import { NO_POLICY } from "../rules/rules.js";
import type { Run } from "../run.js";
import type { ConnectionSettings } from "../settings/index.js";
import type { Warn } from "../warn.js";
import { Periods, profiling } from "./profile.js";
import { pass, watch } from "./reap.js";
import { driveViews } from "./views.js";

const LINE_MS = 10_000;
/** How long a pass that is done waits for its profile's first sample. */
const FIRST_SAMPLE_MS = 2000;
/** Fewer samples say who has the threads, but not for how long one search keeps them. */
const SAMPLES_FOR_A_COST = 4;

/** The profile's listings are read beside the reaper's own, and must never take the memory that those need. */
export function connectionForHistory(connection: ConnectionSettings): ConnectionSettings {
  return { ...connection, maxResponseBytes: connection.maxResponseBytes / 8 };
}

/** Keeps a profile beside a reaper, as `Load` lines. It has a run of its own, so that it can change no verdict. */
export class History {
  #periods: Periods | undefined;
  #cancels = 0;
  /** The fingerprints whose shape was written in the minute that began `at`. */
  #shown = { at: 0, fingerprints: new Set<string | undefined>() };

  /** A pass has one line, which stands for its minute. */
  constructor(
    private readonly write: (line: LoadLine) => void,
    private readonly warn: Warn,
    private readonly isPass = false,
  ) {}

  takeAudit(line: AuditLine): void {
    if (isNewCancel(line)) this.#cancels += 1;
  }

  /** Samples until `stop`, or until the cluster refuses a right. Never throws. */
  async record(run: Run, stop: AbortSignal, onSample: () => void = () => {}): Promise<void> {
    const periods = new Periods(this.isPass ? Number.POSITIVE_INFINITY : LINE_MS, run.clock);
    this.#periods = periods;
    const over = new AbortController();
    const end = (): void => over.abort();
    if (stop.aborted) return;
    stop.addEventListener("abort", end, { signal: over.signal });
    const warn = ({ message }: Error): void => this.warn("The profile has a gap", { error: message });
    // The reaper's own run warns of all else that cannot be seen.
    const quiet = { audit() {}, warn() {} };
    const settings = { ...run.settings, policy: NO_POLICY, nodes: undefined, logQueries: false };
    await driveViews(
      { ...run, settings, onSettings: undefined, log: quiet, withValues: true },
      { stay: "until-stopped", ...profiling(PROFILE_MS.history) },
      (view) => {
        const error = view instanceof Error ? view : view.threads;
        if (error instanceof Error) warn(error);
        if (error instanceof ClusterError && error.fault === "rights") end();
        this.#write(periods.take(view));
        onSample();
      },
      over.signal,
    ).catch((bug) => warn(asError(bug)));
    end();
  }

  /** Writes the last line, with the cancels that were confirmed after the last sample. */
  end(): void {
    const period = this.#periods?.end();
    this.#write(period && this.isPass ? forItsMinute(period) : period);
  }

  #write(period: Period | undefined): void {
    if (!period) return;
    [period.cancels, this.#cancels] = [this.#cancels, 0];
    if (Math.abs(period.from - this.#shown.at) >= WATCH_MS) this.#shown = { at: period.from, fingerprints: new Set() };
    this.write(loadLine(period, this.#shown.fingerprints));
  }
}

function forItsMinute(period: Period): Period {
  const times = period.seenMs > 0 ? WATCH_MS / period.seenMs : 0;
  for (const field of ["seenMs", "incompleteMs", "poolMs"] as const) period[field] *= times;
  for (const amounts of [...period.groups.values(), ...period.nodes.values()]) {
    amounts.threadMs *= times;
    amounts.waitingMs *= times;
    if (period.samples < SAMPLES_FOR_A_COST) Object.assign(amounts, { onThreadMs: 0, searches: 0 });
  }
  return Object.assign(period, { spanMs: WATCH_MS });
}

/** One invocation, with its `Load` lines. `beside` has the profile's own way to the cluster, and its own memory. */
export async function reapWithHistory(
  run: Run,
  beside: Pick<Run, "cluster" | "memory">,
  write: (line: LoadLine) => void,
): Promise<Summary> {
  const { clock, log, settings, deadline } = run;
  const history = new History(write, log.warn, !settings.watch);
  const [stop, sampled] = [new AbortController(), new AbortController()];
  const recording = history.record({ ...run, ...beside }, stop.signal, () => sampled.abort());
  // The next invocation has begun by then, and takes over.
  const minute = waitAtMost(clock, Math.min(WATCH_MS, deadline - clock.now()), recording).then(() => stop.abort());
  const audit = (line: AuditLine): void => {
    history.takeAudit(line);
    log.audit(line);
  };
  const summary = await (settings.watch ? watch : pass)({ ...run, log: { ...log, audit } });
  if (!summary.failure && settings.watch) await minute;
  else if (!summary.failure) await clock.sleep(Math.min(FIRST_SAMPLE_MS, deadline - clock.now()), sampled.signal);
  stop.abort();
  await minute;
  history.end();
  return summary;
}
