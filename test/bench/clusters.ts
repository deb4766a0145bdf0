// Storms on today's servers: batches on a cluster of three nodes, ES|QL's drivers, and OpenSearch's slices.
import { setTimeout as sleep } from "node:timers/promises";
import { startLogCluster, startLogServer } from "../rig/log-server.js";
import { ES_8, ES_9, OS_3 } from "../rig/releases.js";
import { STARTER } from "../rig/starter.js";
import { BOTH_LIMITS, none, watching } from "./defences.js";
import { row, runRows, tableOf } from "./flood-rows.js";
import { insist } from "./stats.js";
import { isPicked } from "./tuning.js";

const FROZEN = { fromMs: 8000, forMs: 8000 };
const RESTART_AT_MS = 22_000;
/** Each slice has buckets of its own. With less, the node runs out of heap before it runs out of threads. */
const HEAP_MB = 8192;

const byOverloadLimit = (storm, detail) =>
  row("storm", storm, `${detail}with an overload limit of 1 s alone`, { defence: watching(BOTH_LIMITS), seconds: 20 });
const undefended = (storm, detail) =>
  row("rival", storm, `${detail}with no defence`, { defence: none, seconds: 12, patienceMs: 3000 });
const ranges = (storm, detail = "") => [
  row("storm", storm, detail, { seconds: 20 }),
  byOverloadLimit(storm, detail && `${detail}, `),
];
/** Only a watch that has seen the healthy searches in calm can tell the batches apart. */
const afterCalm = (one) => ({ ...one, leadSeconds: 12 });
const storms = (detail) => [...ranges("Range", detail), row("storm", "Flood", detail, { times: 1.5 })].map(afterCalm);

async function freezeAndRestart({ dataNodes: [first, second] }) {
  await sleep(FROZEN.fromMs);
  first.signal("SIGSTOP");
  await sleep(FROZEN.forMs);
  first.signal("SIGCONT");
  await sleep(RESTART_AT_MS - FROZEN.fromMs - FROZEN.forMs);
  await second.restart();
}

const [ONE_HOT, ...ALSO_ONE_HOT] = storms("one node hot");
const CLUSTER = [
  ...storms("both nodes hot"),
  row("tried", "Range", "with no calm seen before it", { seconds: 12, patienceMs: 3000 }),
  undefended("Range", "both nodes hot, "),
  row("tried", "Range", "one node frozen for 8 s and the other restarted", {
    defence: watching(STARTER, { toItsEnd: true }),
    leadSeconds: 12,
    seconds: 45,
    meanwhile: freezeAndRestart,
  }),
  { ...ONE_HOT, before: (cluster) => cluster.makeOneHot() },
  ...ALSO_ONE_HOT,
];

const benchmark = (title, release, start, rows) => async () => {
  const facts = [];
  const picked = rows.filter(({ name }) => isPicked(release, name));
  return tableOf(`${title} ${release.name}`, await runRows(() => start(release), picked, facts), facts);
};

export const batches = benchmark("Three nodes of", ES_9, startLogCluster, CLUSTER);
export const esql = benchmark(
  "ES\\|QL on",
  ES_8,
  (release) => startLogServer(release, { esql: true, heapMb: HEAP_MB }),
  [...ranges("Range in ES\\|QL"), ...ranges("Range in its filter"), undefended("Range in ES\\|QL", "")],
);
export const slices = benchmark("Four slices on", OS_3, startSliced, [
  ...ranges("Range of totals"),
  undefended("Range of totals", ""),
]);

async function startSliced(release) {
  const server = await startLogServer(release, { heapMb: HEAP_MB });
  await server.api("PUT", "/_cluster/settings", { transient: { "search.concurrent.max_slice_count": 4 } });
  await server.api("POST", "/logs/_search", { size: 0, aggs: { hosts: { cardinality: { field: "user" } } } });
  const { nodes } = await server.api("GET", "/_nodes/stats/thread_pool");
  insist(Object.values(nodes)[0].thread_pool.index_searcher.completed > 0, "the server runs no slices");
  return server;
}
