import { createHash } from "node:crypto";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { cached } from "./downloads.js";
import { loadDailyLogs, loadLogs } from "./logs.js";
import { freePort, until } from "./processes.js";
import { startCluster, startServer } from "./server.js";
import { FOUR_THREADS } from "./storm.js";
import { ROOT } from "./tools.js";

export const LOG_LINES = 1_000_000;
const DAILY_LINES = 300_000;
/** Enough that a storm runs the node out of threads, and not out of heap. */
const HEAP_MB = 2048;

/** A node's data folder, loaded once. Its name changes with the code that writes the lines. */
function keptData(release, daily) {
  const code = ["logs.ts", "random.ts"].map((file) => readFileSync(join(ROOT, "test/rig", file)));
  const hash = createHash("sha256")
    .update([LOG_LINES, DAILY_LINES, ...code].join())
    .digest("hex");
  return cached(
    `logs-${release.product}-${release.version}${daily ? "-daily" : ""}-${hash.slice(0, 8)}`,
    async (draft) => {
      // A load is long enough to gain from the optimizing compiler.
      const options = { heapMb: HEAP_MB, quickCompiler: false };
      const server = await (daily
        ? startOn(await keptData(release, false), release, options)
        : startServer(release, options));
      try {
        await (daily ? loadDailyLogs(server, DAILY_LINES) : loadLogs(server, "logs", { lines: LOG_LINES }));
        await until(
          "merges to end",
          async () => (await server.api("GET", "/_stats/merge"))._all.total.merges.current === 0,
        );
        // A flush alone may leave an older commit as the safe one, and each copy would then index every line again.
        const indices = daily ? "daily-*" : "logs";
        await server.api("PUT", "/_cluster/settings", { transient: { "action.destructive_requires_name": false } });
        await server.api("POST", `/${indices}/_close`);
        await server.api("POST", `/${indices}/_open?wait_for_active_shards=all`);
        // Frozen, the server changes no file during the copy.
        server.signal("SIGSTOP");
        cpSync(join(server.home, "data"), join(draft, "data"), { recursive: true });
        return join(draft, "data");
      } finally {
        await server.stop();
      }
    },
  );
}

/** The server gets a copy, so that no run can spoil the kept data, and two can run at once. */
async function startOn(data, release, options) {
  const prepare = ({ home }) => cpSync(data, join(home, "data"), { recursive: true });
  const server = await startServer(release, { ...options, prepare });
  await server.api("GET", "/_cluster/health/logs?wait_for_status=green&timeout=60s");
  await server.api("GET", "/_cluster/health?wait_for_status=green&timeout=60s");
  return server;
}

/** A node, by default with four search threads, and the index `logs`. With `daily` it has the daily indices too. */
export async function startLogServer(release, { daily = false, heapMb = HEAP_MB, threads, esql } = {}) {
  const settings = threads ? { "thread_pool.search.size": threads } : FOUR_THREADS;
  return startOn(await keptData(release, daily), release, { settings, heapMb, esql });
}

/** Two data nodes. One has `logs`, and the other, which takes the requests, has the small index `cool`. */
export async function startHotAndCool(release) {
  const port = await freePort();
  const shared = {
    ...FOUR_THREADS,
    "discovery.type": undefined,
    "discovery.seed_hosts": [`127.0.0.1:${port}`],
    "cluster.routing.rebalance.enable": "none",
  };
  const settings = { ...shared, "node.name": "hot", "transport.port": port };
  const hot = await startOn(await keptData(release, false), release, { settings, heapMb: HEAP_MB });
  const cool = await startServer(release, { settings: { ...shared, "node.name": "cool", "node.roles": ["data"] } });
  await loadLogs(cool, "cool", { lines: LOG_LINES / 50, "index.routing.allocation.require._name": "cool" });
  return { ...cool, stop: () => Promise.all([cool.stop(), hot.stop()]) };
}

/** A coordinating node, and two data nodes of four search threads that share `logs`: 14 daily indices of four shards. */
export async function startLogCluster(release) {
  const nodes = await startCluster(release, 3, { settings: FOUR_THREADS, coordinator: true, heapMb: HEAP_MB });
  const [coordinator, ...dataNodes] = nodes;
  await loadDailyLogs(coordinator, 420_000, { days: 14, number_of_shards: 4 });
  await loadLogs(coordinator, "cool", { lines: LOG_LINES / 50, "index.routing.allocation.require._name": "node-2" });
  await coordinator.api("PUT", "/daily-*/_alias/logs");
  await coordinator.api("POST", "/_flush");
  return {
    ...coordinator,
    dataNodes,
    /** Moves all of `daily-*` to the first data node, which leaves the other only the small index `cool`. */
    async makeOneHot() {
      await coordinator.api("PUT", "/daily-*/_settings", { "index.routing.allocation.require._name": "node-1" });
      await coordinator.api("PUT", "/cool/_alias/logs");
      const hasMoved = ({ node }) => node === "node-1";
      const shards = () => coordinator.api("GET", "/_cat/shards/daily-*?format=json&h=node");
      await until("the shards to move", async () => (await shards()).every(hasMoved), 180_000, 500);
    },
    stop: () => Promise.all(nodes.map((node) => node.stop())),
  };
}
