import { STARTER } from "../rig/starter.js";
import { lineOf, simulator } from "./simulator/index.js";
import { lookUp, panel } from "./simulator/queries.js";
import { bornIn, isPrompt, shareOf } from "./storm-fixtures.js";

export const BOTH_SHARDS = ["n1", "n1"];
export const THREE_DAYS = { description: panel({ hours: 72 }), on: BOTH_SHARDS };
export const isShed = (search) => lineOf(search)?.cause === "wait";
/** A panel of its own form. */
export const nthPanel = (n) => ({
  description: panel({ hours: 72, field: `field_${"x".repeat(n)}` }),
  on: BOTH_SHARDS,
});

/** Four threads on two cores, and ten light searches a second: look-ups, and the floods' panel over an hour. */
export function lightTraffic({ untilMs = 30_000, tag = "api", ...options } = {}) {
  const sim = simulator({ cores: 2, keepsRequests: false, ...options });
  const start = (n) =>
    n % 3 === 0
      ? sim.search(tag, 15, { description: panel({ hours: 1 }), on: BOTH_SHARDS, reduceMs: 2 })
      : sim.search(tag, 3, { description: lookUp(n), on: BOTH_SHARDS, fetchMs: 1 });
  const light = sim.every(100, [30, untilMs], start);
  return {
    ...sim,
    light,
    /** Searches of `workMs` on each of two shards, at `times` the rate that two cores can serve. */
    flood: (workMs, times, { window = [0, untilMs], from = tag, spec = () => THREE_DAYS } = {}) =>
      sim.every(workMs / times, window, (n) => sim.search(from, workMs * (0.8 + 0.4 * sim.random.next()), spec(n))),
    watch: (env) => sim.reap({ ...STARTER, ...env }, untilMs + 9000),
    promptFrom: (fromMs) => shareOf(bornIn(light, [fromMs, untilMs]), isPrompt),
  };
}
