export interface Clock {
  /** Milliseconds since some fixed moment. Never goes back. */
  now(): number;
  /** Resolves after `ms`, or as soon as `signal` aborts. */
  sleep(ms: number, signal?: AbortSignal): Promise<void>;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  sleep: (ms, signal) =>
    new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", wake);
        resolve();
      };
      const timer = setTimeout(wake, signal?.aborted ? 0 : Math.max(0, ms));
      signal?.addEventListener("abort", wake);
    }),
};

/** Waits for `work`, but no longer than `ms`. The work goes on either way. */
export async function waitAtMost(clock: Clock, ms: number, work: Promise<unknown>): Promise<void> {
  const done = new AbortController();
  try {
    await Promise.race([work, clock.sleep(ms, done.signal)]);
  } finally {
    done.abort();
  }
}

export const NOT_YET_KNOWN = Number.POSITIVE_INFINITY;
const STEP_MS = 20;

/**
 * Sleeps until a moment that work in the background may move.
 * `moment` may give `NOT_YET_KNOWN`, or undefined if it will never come, which makes this return false.
 */
export async function sleepUntil(clock: Clock, moment: () => number | undefined): Promise<boolean> {
  for (let at = moment(); at !== undefined; at = moment()) {
    if (at <= clock.now()) return true;
    await clock.sleep(Math.min(STEP_MS, Math.ceil(at - clock.now())));
  }
  return false;
}
