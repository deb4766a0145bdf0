import { waitAtMost } from "./clock.js";
import { Engine } from "./engine/engine.js";
import type { Enforced, Event, Input, Purpose } from "./engine/messages.js";
import { Memory } from "./engine/records/memory.js";
import { send } from "./requests.js";
import { policyAt } from "./rules/expiry.js";
import type { Run } from "./run.js";

/** A rule may expire further ahead than a timer can be set. */
const MAX_SLEEP_MS = 3_600_000;

/** The only loop: sends the engine's requests, sleeps, and feeds it the answers, until its `end` event. */
export async function drive(
  run: Run,
  purpose: Purpose,
  tell: (event: Event) => void,
  stop?: AbortSignal,
): Promise<void> {
  const { clock, deadline, abandon } = run;
  let { settings } = run;
  /** By the date. */
  let expiresAt: number;
  const enforced = (): Enforced => {
    const { policy, expired, nextAt } = policyAt(settings.policy, clock.date());
    [settings, expiresAt] = [{ ...settings, policy }, nextAt];
    if (expired.length > 0) run.log.warn("A rule has expired", { rules: expired.map(({ name }) => name) });
    return { policy, maxCancels: settings.maxCancels, logQueries: settings.logQueries };
  };
  const engine = new Engine({ ...purpose, ...enforced(), deadline }, run.memory ?? new Memory(), clock.now());
  const inputs: Input[] = stop?.aborted ? [{ is: "stop" }] : [];
  let hasEnded = false;
  let wake = (): void => {};
  const post = (input: Input): void => {
    inputs.push(input);
    wake();
  };
  const onStop = (): void => post({ is: "stop" });

  /** Returns when to step again, or undefined at the end. Apart from the loop, so that no listing is held while it sleeps. */
  function step(): number | undefined {
    const now = clock.now();
    // A change of policy goes before the answers that wait, each of which could lead to a cancel.
    const next = (): Input =>
      clock.date() >= expiresAt ? { is: "policy", ...enforced() } : (inputs.shift() ?? { is: "time" });
    const { requests, events, wakeAt } = abandon?.aborted ? engine.end({ events: [] }, now) : engine.step(next(), now);
    for (const request of requests) void send({ ...run, settings }, request).then(post);
    hasEnded = events.at(-1)?.is === "end";
    for (const event of events) tell(event);
    return hasEnded ? undefined : Math.min(wakeAt, now + expiresAt - clock.date());
  }

  const stopListening = run.onSettings?.((changed) => {
    [settings, expiresAt] = [changed, Number.NEGATIVE_INFINITY];
    wake();
  });
  for (const signal of [stop, abandon]) signal?.addEventListener("abort", onStop);
  try {
    for (let wakeAt = step(); wakeAt !== undefined; wakeAt = step()) {
      if (inputs.length > 0) continue;
      const woken = new Promise<void>((resolve) => {
        wake = resolve;
      });
      const sleepMs = Math.min(MAX_SLEEP_MS, Math.ceil(wakeAt - clock.now()));
      await (wakeAt < Number.POSITIVE_INFINITY ? waitAtMost(clock, sleepMs, woken) : woken);
    }
  } catch (bug) {
    // The cancels that were sent still get their audit lines.
    const { events } = hasEnded ? { events: [] } : engine.end({ events: [] }, clock.now());
    for (const event of events) if (event.is === "outcome") tell(event);
    throw bug;
  } finally {
    stopListening?.();
    for (const signal of [stop, abandon]) signal?.removeEventListener("abort", onStop);
  }
}
