import { FOR_EVER, lineOf, simulator } from "./simulator/index.js";
import { lookUp, panel } from "./simulator/queries.js";
import { WATCH_OVERLOAD } from "./storm-fixtures.js";

export const HEAP = { ...WATCH_OVERLOAD, REAPER_LIMITS: "billing=never, api=10m", REAPER_HEAP_LIMIT: "15%" };
const SPARED = "A node's searches are past the heap limit, and none can be cancelled for it";
/** It passes the limit 1.5 s after it begins. */
export const HOARDER = { description: panel({ field: "user" }), reserves: 0.1 };
export const UNCOUNTED = { ...HOARDER, reserves: 0, keeps: 0.05 };
/** These allocate more than a hoarder, and keep none of it. */
export const SCAN = { description: lookUp(1), wastes: 0.3 };
export const SLOW_PANEL = { description: panel(), wastes: 0.3 };

export const causeOf = (search) => lineOf(search)?.cause;
export const reasonOf = ({ warnings }) => warnings.find(({ message }) => message === SPARED)?.reason;

export function cluster(options) {
  const sim = simulator({ threads: 32, ...options });
  /** Starts each search at its moment. Unless `reap` says otherwise, it watches for 20 s. */
  async function watch(searches, env = HEAP, reap = () => sim.reap(env, 24_000)) {
    const started = {};
    for (const [name, [atMs, spec, tag = "api"]] of Object.entries(searches))
      sim.at(atMs, () => (started[name] = sim.search(tag, spec.workMs ?? FOR_EVER, spec)));
    const run = await reap();
    return { ...run, ...started, victims: Object.keys(started).filter((name) => started[name].cancel) };
  }
  return { ...sim, watch, heap: sim.cluster.nodes.get("n1").heap };
}

export const SERVERS = [
  ["Elasticsearch", false],
  ["OpenSearch", true],
];
