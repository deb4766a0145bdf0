import type { Clock } from "./clock.js";
import type { ClusterApi } from "./cluster/api.js";
import type { Memory } from "./engine/records/memory.js";
import type { Log } from "./report/log.js";
import type { Settings } from "./settings/index.js";

/** All that one run of the engine works with. */
export interface Run {
  readonly settings: Settings;
  readonly cluster: ClusterApi;
  readonly clock: Clock;
  readonly log: Log;
  /** When, by `clock`, the last request must have ended. */
  readonly deadline: number;
  /** What earlier runs with the same settings and clock have learnt. Without it, the run starts cold. */
  readonly memory?: Memory | undefined;
  /** For settings that change while it runs. Calls `take` with each new version, until the function that it returns is called. */
  readonly onSettings?: ((take: (settings: Settings) => void) => () => void) | undefined;
  /** Has a pass or a watch judge nothing more, and end once its cancels are confirmed. */
  readonly interrupt?: AbortSignal | undefined;
  /** Ends the run without waiting for answers. Each cancel that was sent still gets its audit line. */
  readonly abandon?: AbortSignal | undefined;
  /** Reads each described search's sizes and names, even where the policy has no use for them. */
  readonly withValues?: boolean | undefined;
}

export function timeLeft({ clock, deadline }: Run): number {
  return deadline - clock.now();
}

/** The same run, ending no later than `ms` from now. */
export function within(run: Run, ms: number): Run {
  return { ...run, deadline: Math.min(run.deadline, run.clock.now() + ms) };
}
