import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { simulator } from "../simulations/simulator/index.js";
import { lookUp, panel } from "../simulations/simulator/queries.js";
import { insist, median } from "./stats.js";

const HOURS = 24;
const HOUR_MS = 3_600_000;
const STORM = { everyMs: 600_000, lastsMs: 30_000, intervalMs: 500 };
/** The compiler's own work settles in the first hours, and is no leak. */
const WARM_UP_HOURS = 3;
/** About 10 bytes for each search of the day, so a record that is kept for each would show. */
const FLAT_MB = 0.5;
const POLICY = { REAPER_LIMITS: "*=30s", REAPER_OVERLOAD_LIMITS: "*=1s", REAPER_WATCH: "true" };

export function heapAfterCollectionMb() {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  collect();
  collect();
  return process.memoryUsage().heapUsed / 2 ** 20;
}

/** Traffic in which no caller, shape or node lasts, so that whatever is kept for each of them adds up. */
export function startTraffic({ clock, cluster, faults, random, search }) {
  const counts = { searches: 0, storms: 0 };
  const anyNode = () => random.pick([...cluster.nodes.keys()]);
  const start = (workMs, caller, description, on) => {
    counts.searches += 1;
    search(caller, workMs, { description, on, coordinator: anyNode(), fetchMs: 2 });
  };
  const healthy = (node) => {
    const n = counts.searches;
    start(15, `caller-${n}`, n % 2 ? lookUp(n, `logs-${n}`) : panel({ hours: 1, field: `field_${n}` }), [node]);
  };
  const calm = () => {
    healthy(anyNode());
    clock.after(2000, calm);
  };
  const storm = () => {
    const [n, node] = [++counts.storms, anyNode()];
    for (let ms = 0; ms < STORM.lastsMs; ms += STORM.intervalMs) {
      const description = panel({ hours: random.between(500, 720), index: `logs-${n}`, field: `storm_${n}` });
      clock.after(ms, () => start(20_000, `dashboard-${n}`, description, [node, node]));
      clock.after(ms + 200, () => healthy(node));
    }
    if (n % 3 === 0) faults.pause(anyNode(), [clock.now() + 10_000, clock.now() + 16_000]);
    // The node of the storm is replaced, at times while its last runaways still run.
    clock.after(STORM.lastsMs + random.pick([0, 60_000]), () => {
      cluster.removeNode(node);
      cluster.addNode();
    });
    clock.after(STORM.everyMs + random.between(-30_000, 30_000), storm);
  };
  calm();
  clock.after(45_000, storm);
  return counts;
}

export async function longRun() {
  const sim = simulator({ nodes: 5, keepsRequests: false });
  const { clock } = sim;
  const counts = startTraffic(sim);
  const reaper = sim.reaper(POLICY);
  const heapMb = [];
  let cancelled = 0;
  async function invokeUntil(ms) {
    while (clock.now() < ms) {
      const { metrics, startedAt } = await reaper.invoke();
      cancelled += metrics.SearchesCancelled ?? 0;
      await clock.sleep(startedAt + 60_000 - clock.now());
    }
  }
  for (let hour = 1; hour <= HOURS; hour++) {
    await clock.run(invokeUntil(hour * HOUR_MS));
    heapMb.push(heapAfterCollectionMb());
  }
  insist(cancelled > (counts.storms * STORM.lastsMs) / STORM.intervalMs / 2, "most runaways were not cancelled");
  const [early, late] = [heapMb.slice(WARM_UP_HOURS, WARM_UP_HOURS + 3), heapMb.slice(-3)].map(median);
  const whole = (value) => value.toLocaleString("en");
  return {
    title: `${HOURS} simulated hours of storms and calm, in one warm function`,
    facts: [
      ["Storms, searches and cancels", [counts.storms, counts.searches, cancelled].map(whole).join("; ")],
      [
        "Heap after a collection, in hours 1, 6, 12, 18 and 24",
        `${[1, 6, 12, 18, 24].map((hour) => heapMb[hour - 1].toFixed(1)).join(", ")} MB`,
      ],
    ],
    targets: [
      [
        "Memory is flat",
        `${(late - early).toFixed(2)} MB more in the last three hours than in hours 4 to 6`,
        late - early <= FLAT_MB,
      ],
    ],
  };
}
