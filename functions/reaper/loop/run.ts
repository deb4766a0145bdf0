import type { Clock } from "../clock.js";
import type { ClusterApi } from "../cluster/api.js";
import type { Log } from "../report/log.js";
import type { Settings } from "../settings/index.js";

/** Too short for any answer, so not worth a request. */
export const MIN_REQUEST_MS = 20;

/** All that one invocation works with. */
export interface Run {
  readonly settings: Settings;
  readonly cluster: ClusterApi;
  readonly clock: Clock;
  readonly log: Log;
  /** When, by `clock`, the last request must have ended. */
  readonly deadline: number;
}

export function timeLeft({ clock, deadline }: Run): number {
  return deadline - clock.now();
}

/** The same run, ending no later than `ms` from now. */
export function within(run: Run, ms: number): Run {
  return { ...run, deadline: Math.min(run.deadline, run.clock.now() + ms) };
}
