// Storms that take the heap, with threads to spare.
import { setTimeout as sleep } from "node:timers/promises";
import { HEAP, UNCOUNTED_HEAP } from "../rig/field-storms.js";
import { fieldTraffic, timeHealthy } from "../rig/field-traffic.js";
import { startLogServer } from "../rig/log-server.js";
import { loadLogs } from "../rig/logs.js";
import { until } from "../rig/processes.js";
import { ES_7_10, OS_2 } from "../rig/releases.js";
import { isWhole, Workload } from "../rig/workload.js";
import { BOTH_LIMITS, heapBackpressure, lowRequestBreaker, none, watching } from "./defences.js";
import { percent, round } from "./stats.js";
import { isPicked } from "./tuning.js";
import { atLeast, runRow } from "./weather.js";

const SERVER = { heapMb: 8192, threads: 32 };
const LIMIT = 0.15;
const WITH_HEAP_LIMIT = { ...BOTH_LIMITS, REAPER_HEAP_LIMIT: percent(LIMIT) };
const WATCH = watching(WITH_HEAP_LIMIT);
const STORM = { seconds: 30, runaways: 0.5, patienceMs: 10_000 };
const SCAN_AT_MS = 500;
const COLUMNS = ["Answered", "Within 1 s", "Cancelled", "The harmless scan"];
const POLL_MS = 50;

const OURS = [1, 2, 3].map((n) => ({ name: `**Watching with a heap limit**, run ${n}`, defence: WATCH, isOurs: true }));
const BREAKER = { name: "A request breaker of 15%", defence: lowRequestBreaker };
const BACKPRESSURE = { name: "Backpressure's heap tracker, tuned", defence: heapBackpressure };
const NO_DEFENCE = { name: "No defence", defence: none };
const UNCOUNTED = {
  name: "Watching with a heap limit, heap that no breaker counts",
  defence: WATCH,
  kind: UNCOUNTED_HEAP,
};

/** Scores every document for some seconds, and keeps nothing. `aggs` make it a search that could keep heap. */
const scan = (workload, aggs) => {
  const functions = Array.from({ length: 60 }, (_, n) => ({ gauss: { bytes: { origin: n, scale: 1e6 } } }));
  return workload.send("api", "/logs/_search", { size: 1, query: { function_score: { functions } }, aggs });
};
const SMALL_BUCKETS = { hosts: { terms: { field: "host" }, aggs: { mean: { avg: { field: "bytes" } } } } };

const statsOf = async (server) => Object.values((await server.api("GET", "/_nodes/stats/breaker,jvm")).nodes)[0];

async function stormRow(rig, { name, defence, kind = HEAP }) {
  // After a lost storm a node refuses all searches, until some more garbage makes it collect.
  await until(
    "the node to take searches",
    async () => isWhole(await rig.workload.send("api", "/logs/_search")),
    60_000,
    5,
  );
  let scanning;
  const withScan = (server, stormBegins) => {
    scanning = stormBegins.then(() => sleep(SCAN_AT_MS)).then(() => scan(rig.workload));
    return defence(server, stormBegins);
  };
  const cells = (run) => [percent(run.answered / run.sent), percent(run.promptly / run.sent), run.cancelled];
  const run = await runRow(rig, name, withScan, { ...STORM, traffic: fieldTraffic(rig.workload, kind) }, cells);
  const isScanWhole = isWhole(await scanning);
  return { ...run, isScanWhole, row: [...run.row, isScanWhole ? "answered" : "lost"] };
}

/** From either signal's first reading past the limit until the task shows its cancel, or ends where the server shows none. */
async function timeToCancelMs({ server, workload }) {
  const switchOff = await WATCH(server);
  await sleep(1000 + 500 * Math.random());
  let [pastAt, cancelledAt, hasEnded, lowestOld] = [undefined, undefined, false, Infinity];
  const sent = fieldTraffic(workload, HEAP).runaway();
  sent.then(() => (hasEnded = true));
  while (!hasEnded && !cancelledAt) {
    const [{ breakers, jvm }, tasks] = await Promise.all([statsOf(server), workload.tasks()]);
    const old = jvm.mem.pools.old.used_in_bytes;
    lowestOld = Math.min(lowestOld, old);
    const taken = Math.max(breakers.request.estimated_size_in_bytes, old - lowestOld);
    if (taken > LIMIT * jvm.mem.heap_max_in_bytes) pastAt ??= performance.now();
    if (tasks.some(({ cancelled }) => cancelled)) cancelledAt = performance.now();
    await sleep(POLL_MS);
  }
  const { text, sentAt, tookMs } = await sent;
  await switchOff();
  return pastAt && /cancel/.test(text) ? (cancelledAt ?? sentAt + tookMs) - pastAt : Infinity;
}

/** Each fills the old generation with what is no search's. */
const OTHER_FILLS = {
  "an old generation full of garbage": () => {},
  "heavy indexing": async (server) => {
    await loadLogs(server, "more", { lines: 150_000 });
    await server.api("DELETE", "/more");
  },
  "field data, loaded and evicted": async (server) => {
    await server.api("PUT", "/_cluster/settings", { transient: { "indices.id_field_data.enabled": true } });
    for (let n = 0; n < 4; n++) {
      await server.api("POST", "/logs/_cache/clear?fielddata=true");
      await server.api("POST", "/logs/_search", { size: 1, sort: ["_id"], query: { term: { host: "web-1" } } });
    }
  },
};

/** With the lowest heap limit that can be set, so that little is enough to pass it. */
async function besideSlowSearches({ server, workload }, fill) {
  const switchOff = await watching({ ...BOTH_LIMITS, REAPER_HEAP_LIMIT: "1%" })(server);
  await sleep(1000);
  const olds = [];
  const readOld = async () => {
    const { mem } = (await statsOf(server)).jvm;
    olds.push(mem.pools.old.used_in_bytes / mem.heap_max_in_bytes);
  };
  await readOld();
  const timer = setInterval(readOld, 500);
  const [answers] = await Promise.all([Promise.all([scan(workload), scan(workload, SMALL_BUCKETS)]), fill(server)]);
  clearInterval(timer);
  await switchOff();
  const words = `${answers.filter(isWhole).length} of 2 answered, with the old generation from ${percent(olds[0])} to ${percent(Math.max(...olds))}`;
  return [words, answers.every(isWhole)];
}

async function measure(release, allRows) {
  const picks = (name) => isPicked(release, `Heap, ${name}`);
  const rows = allRows.filter(({ name }) => picks(name));
  if (![...rows, UNCOUNTED, { name: "time" }, { name: "fills" }].some(({ name }) => picks(name))) return undefined;
  const server = await startLogServer(release, SERVER);
  const rig = { server, workload: new Workload(server) };
  try {
    await timeHealthy(rig.workload, HEAP);
    // A first aggregation on a field builds its ordinals, which heeds no cancel.
    await server.api("POST", "/logs/_search", { size: 0, aggs: { users: { terms: { field: "user" } } } });
    const [runs, times, fills] = [[], [], []];
    for (let n = 0; n < 3 && picks("time"); n++) times.push(await timeToCancelMs(rig));
    const run = async (some) => {
      for (const row of some) runs.push({ ...row, ...(await stormRow(rig, row)) });
    };
    await run(rows.filter(({ isOurs }) => isOurs));
    for (const [name, fill] of picks("fills") ? Object.entries(OTHER_FILLS) : [])
      fills.push([`Two slow searches beside ${name}`, ...(await besideSlowSearches(rig, fill))]);
    await run([...rows.filter(({ isOurs }) => !isOurs), ...(picks(UNCOUNTED.name) ? [UNCOUNTED] : [])]);

    const ours = runs.filter(({ isOurs }) => isOurs);
    const count = (test) => ours.filter(test).length;
    const toCancel = times.map((ms) => (ms < Infinity ? `${round(ms / 1000)} s` : "not cancelled")).join(", ");
    return {
      title: `Heap storms on ${release.name}`,
      columns: COLUMNS,
      rows: runs.map(({ row }) => row),
      facts: [["From the heap limit to the cancel", toCancel], ...fills.map((fill) => fill.slice(0, 2))],
      targets: [
        ...atLeast("99.5% answered", 0.995, "answered", ours),
        [
          "None cancelled",
          `in ${count((run) => !run.cancelled)} of ${ours.length} runs`,
          !count((run) => run.cancelled),
        ],
        [
          "The scan is answered",
          `in ${count((run) => run.isScanWhole)} of ${ours.length} runs`,
          !count((run) => !run.isScanWhole),
        ],
        ["From the heap limit to the cancel, within 2 s", toCancel, Math.max(...times) <= 2000],
        ...fills,
      ],
    };
  } finally {
    await server.stop();
  }
}

export const heapOnOpenSearch = () => measure(OS_2, [...OURS, BREAKER, BACKPRESSURE, NO_DEFENCE]);
export const heapOn7 = () => measure(ES_7_10, [...OURS, BREAKER, NO_DEFENCE]);
