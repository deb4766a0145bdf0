import type { Clock } from "../clock.js";
import type { View } from "../engine/messages.js";
import { PROFILE_MS } from "../engine/timing.js";
import { Period } from "../report/profile/period.js";
import { MAX_SAMPLE_MS, Sampled } from "../report/profile/sampled.js";
import type { Verdict } from "../rules/verdict.js";
import type { Threads } from "../search/threads/index.js";
import type { Viewing } from "./views.js";

/** The most descriptions that are asked for one by one, where they are too large for the listings. */
const DESCRIPTIONS_A_SECOND = 100;

/** The profile's sampling. `suggest` shares it, and wants the callers' traffic in place of descriptions. */
export function profiling(everyMs: number = PROFILE_MS.command, { withTraffic = false } = {}): Viewing {
  const descriptions = withTraffic ? 0 : Math.round((DESCRIPTIONS_A_SECOND * everyMs) / 1000);
  const most = { descriptions, questions: withTraffic ? 5 : 0 };
  return {
    concerns: ({ question }) => question === "parent",
    view: { withThreads: true, withTraffic, everyMs, toDescribe: holdersFirst, most, lookUpMs: 1000 },
  };
}

/** The oldest of the rest get a thread next, and may be done too soon after to be asked about. */
function holdersFirst(verdicts: readonly Verdict[], threads: Threads | undefined): Verdict[] {
  const isHolding = ({ search }: Verdict): boolean => threads?.states.get(search.top.id) === "holding";
  return [...verdicts.filter(isHolding), ...verdicts.filter((verdict) => !isHolding(verdict))];
}

/** Cuts a profile's views into periods of at least `periodMs`, one after the other. */
export class Periods {
  readonly #sampled = new Sampled();
  #period = new Period();
  #latestAt: number;

  constructor(
    private readonly periodMs: number,
    private readonly clock: Clock,
  ) {
    this.#latestAt = clock.now();
  }

  /** An error leaves a gap. Returns the period that this view ends. */
  take(view: View | Error): Period | undefined {
    const now = this.clock.now();
    const [period, ms] = [this.#period, now - this.#latestAt];
    // Taken anew for each period, since the machine's time may be set while it runs.
    if (period.spanMs === 0) period.from = Math.round(this.clock.date() - ms);
    this.#latestAt = now;
    period.spanMs += ms;
    if (!(view instanceof Error)) this.#sampled.add(view, ms, period);
    return period.spanMs >= this.periodMs ? this.end() : undefined;
  }

  /** Ends the last period. If its last sample was long ago, the wait for the next is a gap. */
  endNow(): Period | undefined {
    return (this.clock.now() - this.#latestAt > MAX_SAMPLE_MS && this.take(new Error("No answer"))) || this.end();
  }

  /** What has come since the last whole period, if anything. */
  end(): Period | undefined {
    const period = this.#period;
    this.#period = new Period();
    return period.spanMs >= 1 ? period : undefined;
  }
}
