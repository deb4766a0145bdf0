import { FOR_EVER } from "./simulator/index.js";
import { lookUp, panel } from "./simulator/queries.js";

export const PASS = { REAPER_LIMITS: "api=30s", REAPER_OVERLOAD_LIMITS: "api=1s" };
export const WATCH = { ...PASS, REAPER_WATCH: "true" };
/** With no age limit in reach, only the overload limit can bring relief. */
export const WATCH_OVERLOAD = { ...WATCH, REAPER_LIMITS: "api=10m" };
export const RUNAWAY = { description: panel(), on: ["n1", "n1"] };

export const cancelled = (searches) => searches.filter(({ cancel }) => cancel);
export const shareOf = (searches, test) => searches.filter(test).length / searches.length;
export const bornIn = (searches, [fromMs, untilMs]) =>
  searches.filter(({ bornAt }) => fromMs <= bornAt && bornAt < untilMs);
export const isPrompt = (search) => search.isAnswered && search.endedAt - search.bornAt <= 1000;
export const firstCancelAt = (searches) => Math.min(...cancelled(searches).map(({ cancel }) => cancel.at));

/** Ten quick searches a second. */
export function healthyTraffic({ every, search }, [fromMs, untilMs], options = {}) {
  const start = (n) => search("api", 15, { description: lookUp(n), fetchMs: 2, ...options });
  return every(100, [fromMs + 30, untilMs], start);
}

/** Runaways of two shards among healthy searches, all from one caller and on one node. */
export function storm(sim, { window = [0, 30_000], perSecond = 2, node = "n1", coordinator = () => node } = {}) {
  const start = () => sim.search("api", FOR_EVER, { ...RUNAWAY, on: [node, node], coordinator: coordinator() });
  return { runaways: sim.every(1000 / perSecond, window, start), healthy: healthyTraffic(sim, window, { on: [node] }) };
}

/** A queue that is already past its age limit: 30 runaways, with 150 healthy searches among them. */
export function oldQueue({ search }) {
  const [runaways, healthy] = [[], []];
  for (let n = 0; n < 30; n++) {
    runaways.push(search("api", FOR_EVER, { ...RUNAWAY, ageMs: 45_000 }));
    for (let m = 0; m < 5; m++) healthy.push(search("api", 15, { description: lookUp(m), ageMs: 45_000 }));
  }
  return { runaways, healthy };
}

/** Searches that take all four threads of n1, and a quick one behind them. */
export function blocked({ search }, options = {}) {
  const holders = [1, 2].map(() => search("api", FOR_EVER, { ...RUNAWAY, ...options }));
  return { holders, waiter: search("api", 15) };
}
