import { renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { LiveSettings, LOOK_MS } from "../../cli/service/live-settings.js";
import { Metrics } from "../../cli/service/metrics.js";
import { Sight } from "../../cli/service/sight.js";
import { Watch } from "../../cli/service/watch.js";
import { settingsFor } from "../../cli/session.js";
import { makeTempDir } from "../rig/tools.js";
import { simulator } from "../simulations/simulator/index.js";
import { panel } from "../simulations/simulator/queries.js";
import { heapAfterCollectionMb, startTraffic } from "./long-run.js";
import { insist, median } from "./stats.js";

const MINUTE_MS = 60_000;
/** The compiler's own work settles in this time, and is no leak. */
const WARM_UP_MINUTES = 60;
const MINUTES = 60;
/** About 150 bytes for each search of the hour. */
const FLAT_MB = 0.5;

/** Each version has a rule that no other has, and one in ten is wrong. */
const settingsText = (n) => `ES_URL=http://simulated
REAPER_LIMITS="*=30s, team-${n}=${n % 10 === 9 ? "soon" : "1m"}, kept-${n}=never"
REAPER_OVERLOAD_LIMITS="*=1s"
REAPER_PROFILE=true
`;

export async function serviceHour() {
  const dir = makeTempDir();
  try {
    return await measure(join(dir, "reaper.env"));
  } finally {
    rmSync(dir, { recursive: true });
  }
}

async function measure(path) {
  const sim = simulator({ nodes: 5, keepsRequests: false });
  const { clock } = sim;
  const traffic = startTraffic(sim);
  const counts = { audit: 0, load: 0, policy: 0, refusedChange: 0, warn: 0, failure: 0 };
  const output = Object.fromEntries(Object.keys(counts).map((name) => [name, () => void counts[name]++]));
  const options = { settings: path };
  writeFileSync(path, settingsText(0));
  const live = new LiveSettings(options, (warn) => settingsFor(options, {}, { warn }), output);
  const sight = new Sight(true);
  const metrics = new Metrics(live, sight);
  const [cluster, forProfile] = [1, 2].map(() => sim.reaper({ REAPER_LIMITS: "*=30s" }).run().cluster);
  const stop = new AbortController();
  const readings = [];

  async function every(ms, action) {
    for (let n = 1; !stop.signal.aborted; n++) await clock.sleep(ms).then(() => action(n));
  }
  const replace = (n) => {
    writeFileSync(`${path}.new`, settingsText(n));
    renameSync(`${path}.new`, path);
    if (n % 2 === 0) live.reload();
  };
  // Long enough for the profile to see each of these callers.
  const slowSearch = (n) => {
    traffic.searches += 1;
    const [coordinator, node] = sim.cluster.nodes.keys();
    sim.search(`tenant-${n}`, 700, { description: panel({ field: `of_${n}` }), coordinator, on: [node] });
  };
  const read = async (n) => {
    const series = (await metrics.text(clock.now())).match(/^search_reaper_/gm).length;
    if (5 * n >= WARM_UP_MINUTES) readings.push({ mb: heapAfterCollectionMb(), series, ...counts, ...traffic });
    if (5 * n === WARM_UP_MINUTES + MINUTES) stop.abort();
  };
  void every(LOOK_MS, () => live.look(clock.date()));
  void every(2000, slowSearch);
  void every(15_000, () => metrics.text(clock.now()));
  void every(20_000, replace);
  void every(5 * MINUTE_MS, read);
  await clock.run(new Watch({ live, output, sight, metrics }, clock).run({ cluster, forProfile, renew() {} }, stop));

  const inTheHour = (...names) => names.map((name) => (readings.at(-1)[name] - readings[0][name]).toLocaleString("en"));
  insist(counts.audit > 100 && counts.load > 5 * MINUTES && counts.failure === 0, "the service did not do its work");
  const [early, late] = [readings.slice(0, 3), readings.slice(-3)].map((some) => median(some.map(({ mb }) => mb)));
  const everyThird = readings.filter((_, n) => n % 3 === 0);
  return {
    title: "A simulated hour of the service, with the profile on, after an hour to warm up",
    facts: [
      ["Searches, audit lines and `Load` lines", inTheHour("searches", "audit", "load").join("; ")],
      ["Policies taken, and files refused", inTheHour("policy", "refusedChange").join("; ")],
      ["Heap after a collection, every 15 minutes", `${everyThird.map(({ mb }) => mb.toFixed(1)).join(", ")} MB`],
      ["Series in a scrape, every 15 minutes", everyThird.map(({ series }) => series).join(", ")],
    ],
    targets: [
      ["Memory is flat", `${(late - early).toFixed(2)} MB more at the end than at the start`, late - early <= FLAT_MB],
    ],
  };
}
