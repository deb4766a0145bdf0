// Storms on a cluster that is unwell in some other way too.
import { OS_2 } from "../rig/releases.js";
import { startCluster } from "../rig/server.js";
import { startSlowProxy } from "../rig/slow-proxy.js";
import { FOUR_THREADS, PROMPT_MS, STORM_INDEX, stormSearches } from "../rig/storm.js";
import { every } from "../rig/workload.js";
import { BOTH_LIMITS, watching } from "./defences.js";
import { withServers } from "./servers.js";
import { insist, percent, round } from "./stats.js";
import { onStormServer, weather } from "./storms.js";

const DELAY_MS = 200;
const SHORT_STORM = { seconds: 20, runaways: 1 };
/** By then four runaways have taken every thread, so a reaper that starts cold meets an overload. */
const COLD_START_MS = 5000;
const MAX_LATER_MS = 3000;
const COLUMNS = ["Answered", "Within 1 s", "Cancelled"];

const cells = ({ sent, answered, promptly, cancelled }) => [
  percent(answered / sent),
  percent(promptly / sent),
  cancelled,
];
const inSeconds = (ms) => `${round(ms / 1000)} s`;

export const slowLink = () =>
  onStormServer(OS_2, async (rig) => {
    const proxy = await startSlowProxy(rig.server, DELAY_MS);
    const defence = watching({ ...BOTH_LIMITS, ES_URL: proxy.url });
    const run = await weather(rig, defence, { runaways: 1 }).finally(proxy.stop);
    const atLeast = (share, field) => [percent(run[field] / run.sent), run[field] / run.sent >= share];
    return {
      title: `One runaway a second on ${OS_2.name}`,
      columns: COLUMNS,
      rows: [[`Watching, with ${DELAY_MS} ms added to each of the reaper's requests`, ...cells(run)]],
      targets: [
        ["99.5% answered", ...atLeast(0.995, "answered")],
        ["No healthy search is cancelled", `${run.cancelled} of ${run.sent}`, run.cancelled === 0],
        ["80% within 1 s", ...atLeast(0.8, "promptly")],
      ],
    };
  });

/** `defence`, with `node` frozen from the storm's beginning to its end. */
function withFrozen(node, defence) {
  return async (server, stormBegins) => {
    const switchOff = await defence(server, stormBegins);
    stormBegins.then(() => node.signal("SIGSTOP"));
    return () => {
      node.signal("SIGCONT");
      return switchOff();
    };
  };
}

/**
 * How long relief took: the longest spell throughout which some late search was waiting, or else the longest wait.
 * Counting up to the last late search would let one stray near the storm's end decide the figure.
 */
function reliefMs({ quick }) {
  let longestMs = Math.max(...quick.map(({ tookMs }) => tookMs));
  let [fromMs, untilMs] = [0, 0];
  for (const { atMs, tookMs } of quick.filter((one) => one.tookMs > PROMPT_MS)) {
    if (atMs > untilMs) fromMs = atMs;
    untilMs = Math.max(untilMs, atMs + tookMs);
    longestMs = Math.max(longestMs, untilMs - fromMs);
  }
  return longestMs;
}

export async function frozenNode() {
  const nodes = await startCluster(OS_2, 3, { settings: FOUR_THREADS });
  const index = { ...STORM_INDEX, "index.routing.allocation.exclude._name": "node-2" };
  const reapers = {
    Watching: watching(BOTH_LIMITS),
    [`Starting cold ${inSeconds(COLD_START_MS)} into the storm`]: watching(BOTH_LIMITS, {
      firstAfterMs: COLD_START_MS,
    }),
  };
  return withServers(nodes, index, async (rig) => {
    // Code that Java has yet to compile would slow the first storm, which the frozen one is measured against.
    const searches = stormSearches(rig.workload);
    await every(40, 100, (n) => (n % 4 === 1 ? searches.namesake() : searches.plain()));
    const [rows, targets] = [[], []];
    async function measure(name, defence) {
      const { number_of_nodes } = await rig.server.api("GET", "/_cluster/health");
      insist(number_of_nodes === nodes.length, "a node has left the cluster");
      const run = await weather(rig, defence, SHORT_STORM);
      rows.push([name, ...cells(run), inSeconds(reliefMs(run))]);
      console.error(`  ${rows.at(-1).join(" | ")}`);
      return reliefMs(run);
    }
    for (const [name, reaper] of Object.entries(reapers)) {
      const usualMs = await measure(`${name}, with none frozen`, reaper);
      const laterMs = (await measure(`${name}, with one frozen`, withFrozen(nodes[2], reaper))) - usualMs;
      targets.push([
        `${name}: relief at most ${inSeconds(MAX_LATER_MS)} later with one frozen`,
        `${inSeconds(Math.abs(laterMs))} ${laterMs < 0 ? "sooner" : "later"}`,
        laterMs <= MAX_LATER_MS,
      ]);
    }
    return {
      title: `One runaway a second on three nodes of ${OS_2.name}, of which one holds no shard`,
      columns: [...COLUMNS, "Relief after"],
      rows,
      targets,
    };
  });
}
