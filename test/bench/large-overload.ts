import { MEMORY_MB } from "../../infra/sizes.js";
import { largeCluster } from "../fake/large-cluster.js";
import { largeListing } from "../fake/large-listing.js";
import { listen } from "../fake/serve.js";
import { startLambda } from "../rig/lambda.js";
import { insist, round } from "./stats.js";

const NODES = 100;
const FEW = 3;
const CALM_MS = 4000;
/** One every three seconds. */
const MAX_CALM_LISTINGS = 20;
const MAX_PEAK_MB = 433;
const KINDS = { Listings: /^\/_tasks\?(?!.*detailed)/, "Thread pools": /^\/_nodes/, Descriptions: /^\/_tasks\/[^/]+$/ };

const tasksOf = (searches, tasksEach) => JSON.parse(largeListing(searches, { nodes: NODES, tasksEach })).tasks;

/** Every node coordinates about ten searches, and each search has a shard task on each of a few: 13 run, and 1,000 wait. */
function tasksOnFew() {
  const tasks = tasksOf(1013, 1 + FEW).sort((a, b) => a.id - b.id);
  const few = [...new Set(tasks.map(({ node }) => node))].slice(0, FEW);
  // A search's shard tasks have consecutive numbers, so each goes to another node.
  return tasks.map((task) => (task.parent_task_id ? { ...task, node: few[task.id % FEW] } : task));
}

/** On each node, 13 shard tasks on threads and 1,013 in the queue, since a search has 19. */
const tasksOnAll = () => tasksOf(54 * NODES, 20);

/** One whole watch of a cluster that is overloaded from `calmMs` on, whatever is done to it. */
async function watchOnce(tasks, calmMs) {
  const overloaded = new Set(tasks.filter((task) => task.parent_task_id).map(({ node }) => node));
  const { listener, listings, flood } = largeCluster(tasks);
  const sent = [];
  const { url, stop } = await listen((request, response) => {
    const { socket } = request;
    const record = { url: request.url, atMs: performance.now(), bytes: -socket.bytesWritten };
    response.on("finish", () => sent.push({ ...record, bytes: record.bytes + socket.bytesWritten }));
    listener(request, response);
  });
  const lambda = await startLambda({ memoryMb: MEMORY_MB, cpuShare: true });
  const floodedAt = performance.now() + calmMs;
  if (calmMs > 0) setTimeout(flood, calmMs);
  else flood(2000);
  const result = await lambda.invoke({ ES_URL: url, REAPER_OVERLOAD_LIMITS: "*=1s", REAPER_WATCH: "true" });
  await Promise.all([lambda.stop(), stop()]);
  insist(!result.error && result.metrics.NodesOverloaded === overloaded.size, "the overload was not seen");
  insist(result.audit.length > 0, "no holder was found overdue");
  return {
    sent,
    peakMb: result.peakMb,
    firstCancelMs: sent.find((one) => one.url.includes("/_cancel")).atMs - floodedAt,
    calmListings: Math.max(0, ...[...listings].filter(([node]) => !overloaded.has(node)).map(([, count]) => count)),
  };
}

function traffic({ sent }, pattern) {
  const ofKind = sent.filter(({ url }) => pattern.test(url));
  const megabytes = ofKind.reduce((sum, { bytes }) => sum + bytes, 0) / 2 ** 20;
  return `${round(ofKind.length)} requests, ${round(megabytes)} MB`;
}

export async function largeOverload() {
  // A calm watch reads the pools once a second, and an overload may begin at any point of that second.
  const few = await watchOnce(tasksOnFew(), CALM_MS + Math.random() * 1000);
  const all = await watchOnce(tasksOnAll(), 0);
  const row = (name, cell) => [name, cell(few), cell(all)];
  const within = (ms, { firstCancelMs }) => [`after ${round(firstCancelMs / 1000)} s`, firstCancelMs <= ms];
  return {
    title: `Watching ${NODES} nodes, with 1,000 tasks waiting on each overloaded one`,
    columns: [`${FEW} overloaded, after a calm start`, "All overloaded, from the start"],
    rows: [
      ...Object.entries(KINDS).map(([kind, pattern]) => row(`${kind}, in the minute`, (run) => traffic(run, pattern))),
      row("The first cancel, with a limit of 1 s", ({ firstCancelMs }) => `after ${round(firstCancelMs / 1000)} s`),
      row("Listings of a calm node, in the minute", ({ calmListings }) => calmListings || "-"),
      row("Memory at the peak", ({ peakMb }) => `${round(peakMb)} MB`),
    ],
    targets: [
      [`${FEW} overloaded: the first cancel within 2.5 s of the overload, with a limit of 1 s`, ...within(2500, few)],
      [
        `${FEW} overloaded: no calm node is listed more than ${MAX_CALM_LISTINGS} times in the minute`,
        `${few.calmListings} times at most`,
        few.calmListings <= MAX_CALM_LISTINGS,
      ],
      ["All overloaded: the first cancel within 4 s", ...within(4000, all)],
      [`All overloaded: within ${MAX_PEAK_MB} MB`, `${round(all.peakMb)} MB at the peak`, all.peakMb <= MAX_PEAK_MB],
    ],
  };
}
