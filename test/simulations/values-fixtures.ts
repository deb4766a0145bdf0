import { FOR_EVER, lineOf, simulator } from "./simulator/index.js";
import { bornIn, healthyTraffic, isPrompt, shareOf, WATCH } from "./storm-fixtures.js";

export const STORM_MS = 20_000;
/** By then a storm has been learnt, and the queue of its first seconds has cleared. */
export const LEARNT = [8000, STORM_MS];

export const described = (source, index = "logs") =>
  `indices[${index}], search_type[QUERY_THEN_FETCH], source[${JSON.stringify(source)}]`;
export const term = (field, value) => ({ term: { [field]: { value } } });
export const filtered = (...filter) => ({ query: { bool: { filter } } });
export const causeOf = (search) => lineOf(search)?.cause;
export const repeatsAmong = (searches) => searches.filter((search) => causeOf(search) === "repeat");
export const promptShare = (healthy) => shareOf(bornIn(healthy, LEARNT), isPrompt);

/**
 * Two runaways a second, of two shards each, among healthy searches of another shape.
 * `runaway(n)` gives the options of each, which may include its `tag` and its `workMs`.
 */
export function stormOf(runaway, { perSecond = 2, ...options } = {}) {
  const sim = simulator({ keepsRequests: false, ...options });
  const start = ({ tag = "api", workMs, ...rest }) => sim.search(tag, workMs, rest);
  const runaways = sim.every(1000 / perSecond, [0, STORM_MS], (n) =>
    start({ workMs: FOR_EVER, on: ["n1", "n1"], ...runaway(n) }),
  );
  const healthy = healthyTraffic(sim, [0, STORM_MS]);
  return { ...sim, runaways, healthy, watch: (env) => sim.reap({ ...WATCH, ...env }, STORM_MS + 7000) };
}
