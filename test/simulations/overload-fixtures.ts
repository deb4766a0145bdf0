import { pooledSimulation } from "../fake/pool.js";

export const POLICY = { REAPER_LIMITS: "*=10m", REAPER_OVERLOAD_LIMITS: "*=1s", REAPER_OVERLOAD_REPEATS: "false" };
export const WATCH = { ...POLICY, REAPER_WATCH: "true" };
export const FOR_EVER = 1e9;

/** One thread, held by a runaway, and an older search behind it. */
export function overloaded(holder = {}, options = {}) {
  const sim = pooledSimulation({ threads: 1, ...options });
  const runaway = sim.search(Object.hasOwn(holder, "tag") ? holder.tag : "api", FOR_EVER, holder);
  return { ...sim, runaway, waiter: sim.search("web", 100, { ageMs: 20_000 }) };
}
