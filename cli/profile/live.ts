import type { Period, Warn } from "../../functions/reaper/index.js";
import { ClusterError, count, Periods, profiling, ReaperError } from "../../functions/reaper/index.js";
import { type CommonOptions, settingsFor, withCluster } from "../session.js";
import { warnOverProgress, watchFor } from "../timed-watch.js";
import { clusterOf } from "../top/words.js";
import { type Profile, Timeline } from "./timeline.js";

const PERIOD_MS = 1000;

/** Samples the cluster for `forMs`, or until Ctrl-C. */
export async function profileLive(options: CommonOptions, forMs: number): Promise<Profile> {
  // Whichever node took it, a search can hold the threads.
  const settings = { ...settingsFor(options, { policy: false }), nodes: undefined, logQueries: false };
  const timeline = new Timeline();
  const add = (period: Period | undefined): void => period && timeline.add(period);
  let failure: Error | undefined;
  const answered = await withCluster(
    settings,
    async (run, link) => {
      const periods = new Periods(PERIOD_MS, run.clock);
      let samples = 0;
      await watchFor({ ...run, withValues: true }, profiling(), forMs, (view) => {
        const error = view instanceof Error ? view : view.threads;
        if (error instanceof Error) failure = error;
        else samples += 1;
        // Without the pools, a search that waits would pass for one that holds a thread.
        if (error !== view && error instanceof Error) refuseOrWarn(error, samples, run.log.warn);
        add(periods.take(view));
        return count(samples, "sample");
      });
      add(periods.endNow());
      return link.answered;
    },
    { warn: warnOverProgress },
  );
  if (timeline.total.samples === 0)
    throw failure ?? new ReaperError("The cluster had not answered yet, so there is no profile.");
  return { cluster: clusterOf(settings), timeline, answered };
}

function refuseOrWarn(error: Error, samples: number, warn: Warn): void {
  if (samples === 0 && error instanceof ClusterError && error.fault === "rights") throw error;
  warn("The thread pools could not be read", { error: error.message });
}
