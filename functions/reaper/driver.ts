import { waitAtMost } from "./clock.js";
import { Engine } from "./engine/engine.js";
import type { Event, Input, Purpose } from "./engine/messages.js";
import { Memory } from "./engine/records/memory.js";
import { send } from "./requests.js";
import type { Run } from "./run.js";

/** The only loop: sends the engine's requests, sleeps, and feeds it the answers, until its `end` event. */
export async function drive(
  run: Run,
  purpose: Purpose,
  tell: (event: Event) => void,
  stop?: AbortSignal,
): Promise<void> {
  const { clock, deadline, settings } = run;
  const { policy, maxCancels, logQueries } = settings;
  const options = { ...purpose, policy, maxCancels, logQueries, deadline };
  const engine = new Engine(options, run.memory ?? new Memory(), clock.now());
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
    const { requests, events, wakeAt } = engine.step(inputs.shift() ?? { is: "time" }, clock.now());
    for (const request of requests) void send(run, request).then(post);
    hasEnded = events.at(-1)?.is === "end";
    for (const event of events) tell(event);
    return hasEnded ? undefined : wakeAt;
  }

  stop?.addEventListener("abort", onStop);
  try {
    for (let wakeAt = step(); wakeAt !== undefined; wakeAt = step()) {
      if (inputs.length > 0) continue;
      const woken = new Promise<void>((resolve) => {
        wake = resolve;
      });
      await (Number.isFinite(wakeAt) ? waitAtMost(clock, Math.ceil(wakeAt - clock.now()), woken) : woken);
    }
  } catch (bug) {
    // The cancels that were sent still get their audit lines.
    const { events } = hasEnded ? { events: [] } : engine.end({ events: [] }, clock.now());
    for (const event of events) if (event.is === "outcome") tell(event);
    throw bug;
  } finally {
    stop?.removeEventListener("abort", onStop);
  }
}
