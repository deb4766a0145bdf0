import { setTimeout as sleep } from "node:timers/promises";
import { groupBy } from "../../functions/reaper/group-by.js";
import { described } from "../fake/cluster.js";
import { largeListing } from "../fake/large-listing.js";
import { listen, sendJson } from "../fake/serve.js";
import { run } from "../rig/processes.js";
import { insist, round, spread } from "./stats.js";
import { openTerminal } from "./tmux.js";

const TASKS = 100_000;
const SECONDS = 30;

/** Every node is overloaded. Each listing leaves out one more search, so that the screen tells which one it shows. */
async function busyCluster(tasksEach) {
  const searches = TASKS / tasksEach;
  const { tasks } = JSON.parse(largeListing(searches, { tasksEach }));
  const byId = new Map(tasks.map((task) => [`${task.node}:${task.id}`, task]));
  const topOf = (task) => task.parent_task_id ?? `${task.node}:${task.id}`;
  const dwindling = [...groupBy(tasks, topOf).values()].map((tree) =>
    Buffer.from(`,${JSON.stringify(tree).slice(1, -1)}`),
  );
  const steady = Buffer.concat(dwindling.splice(2 * SECONDS + 20)).subarray(1);
  const stats = (node) => ({
    name: `data-${node.slice(-2)}`,
    indices: { search: { query_current: 13, fetch_current: 0 } },
    thread_pool: { search: { threads: 13, active: 13, queue: 1000 } },
  });
  const nodes = Object.fromEntries([...new Set(tasks.map(({ node }) => node))].map((node) => [node, stats(node)]));
  const askedAt = new Map();
  const served = await listen((request, response) => {
    const { pathname, searchParams } = new URL(request.url, "http://fake");
    if (pathname.startsWith("/_nodes")) return sendJson(response, 200, { _nodes: { failed: 0 }, nodes });
    const task = byId.get(decodeURIComponent(pathname.slice("/_tasks/".length)));
    if (task) return sendJson(response, 200, { completed: false, task: { ...task, description: described() } });
    if (searchParams.has("detailed")) return sendJson(response, 200, { tasks: [] });
    const gone = askedAt.size;
    askedAt.set(searches - gone, performance.now());
    response.writeHead(200, { "content-type": "application/json" });
    for (const part of ['{"tasks":[', steady, ...dwindling.slice(gone)]) response.write(part);
    response.end("]}");
  });
  return { ...served, askedAt };
}

async function watch(tasksEach) {
  const cluster = await busyCluster(tasksEach);
  const terminal = await openTerminal({ columns: 160, rows: 40 }, { ES_URL: cluster.url, REAPER_LIMITS: "*=1m" });
  try {
    await terminal.enter("search-reaper top");
    const shownAt = new Map();
    const megabytes = [];
    const tty = await terminal.state("#{pane_tty}");
    for (const end = performance.now() + SECONDS * 1000; performance.now() < end; await sleep(40)) {
      const running = Number(/^(\d+) searches running/m.exec(await terminal.screen())?.[1]);
      if (!running || shownAt.has(running)) continue;
      shownAt.set(running, performance.now());
      const sizes = (await run("ps", ["-o", "rss=", "-t", tty])).trim().split(/\s+/);
      megabytes.push(Math.max(...sizes.map(Number)) / 1024);
    }
    insist(shownAt.size > 2, "top showed too few views");
    await terminal.press("q");
    await terminal.shows(/^\$$/m);
    const times = [...shownAt.values()];
    const lags = [...shownAt].map(([running, at]) => at - cluster.askedAt.get(running));
    const gaps = times.slice(1).map((at, n) => at - times[n]);
    const cells = [spread(gaps), spread(lags), `${round(lags.at(-1))} ms`, spread(megabytes, "MB")];
    return [`In ${round(TASKS / tasksEach)} searches`, ...cells];
  } finally {
    await terminal.close();
    await cluster.stop();
  }
}

export async function topAtScale() {
  return {
    title: `top, over ${round(TASKS)} tasks`,
    columns: ["A new view every", "From asking to showing", "The same, for the last view", "Memory"],
    rows: [await watch(20), await watch(2)],
  };
}
