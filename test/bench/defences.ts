// Each defence is switched on for a server, and returns what switches it off. For the reaper, that gives its log.
import { setTimeout as sleep } from "node:timers/promises";
import { readOutput, startLambda } from "../rig/lambda.js";
import { insist } from "./stats.js";

export const AGE_LIMIT = { REAPER_LIMITS: "api=30s" };
export const BOTH_LIMITS = { ...AGE_LIMIT, REAPER_OVERLOAD_LIMITS: "api=1s" };
const MINUTE_MS = 60_000;

export const none = async () => () => {};

/** An invocation every minute, as the stack's schedule makes them. The first comes `firstAfterMs` into the storm, or before it. */
export function reaper(env, { firstAfterMs, toItsEnd, ...size } = {}) {
  return async (server, stormBegins) => {
    const lines = [];
    const start = () => startLambda({ ...size, onLine: (line) => lines.push(line) });
    // Two, since an invocation may still be confirming its cancels when the next begins.
    const lambdas = await Promise.all([start(), start()]);
    const busy = new Set();
    const invocations = [];
    let timer;
    const invoke = () => {
      // Like Lambda, use the warm process again unless it is busy, since it may remember the last invocation.
      if (busy.has(lambdas[0])) lambdas.reverse();
      const [lambda] = lambdas;
      busy.add(lambda);
      const invocation = lambda.invoke({ ES_URL: server.url, ...env }).finally(() => busy.delete(lambda));
      // The one under way at the end is cut short.
      invocations.push(invocation.catch(() => ({})));
      timer = setTimeout(invoke, MINUTE_MS);
    };
    if (firstAfterMs === undefined) invoke();
    else stormBegins.then(() => (timer = setTimeout(invoke, firstAfterMs)));
    return async () => {
      clearTimeout(timer);
      // Metrics are written only at an invocation's end.
      const ended = toItsEnd ? await Promise.all(invocations) : [];
      await Promise.all(lambdas.map((lambda) => lambda.stop()));
      for (const { error } of await Promise.all(invocations)) insist(!error, error?.message);
      return [...readOutput(lines).records, ...ended.map(({ metrics }) => ({ metrics }))];
    };
  };
}

export const watching = (env, size) => reaper({ ...env, REAPER_WATCH: "true" }, size);

/** Invocations that each watch for 14 s, and how each takes over. `lambda` says which process it runs in. */
export const HANDOVERS = {
  seconds: 70,
  watchMs: 14_000,
  invocations: [
    { atMs: 0, lambda: 0 },
    { is: "a warm start", atMs: 14_000, lambda: 0 },
    { is: "a gap of 1 s", atMs: 29_000, gapMs: 1000, lambda: 0 },
    { is: "an overlap of 2 s with a new process", atMs: 41_000, lambda: 1 },
    { is: "a cold start", atMs: 55_000, lambda: 2 },
  ],
};

/** In the smallest size's heap. Its log ends with each invocation's `peakMb`. */
export const handingOver = (env) => async (server, stormBegins) => {
  const lines = [];
  const lambdas = [];
  const latest = [];
  const running = HANDOVERS.invocations.map(async ({ atMs, lambda }, n, all) => {
    await stormBegins.then(() => sleep(atMs));
    lambdas[lambda] ??= await startLambda({ memoryMb: 256, onLine: (line) => lines.push(line) });
    // A process takes one invocation at a time. It stops watching 5 s before its time ends.
    await latest[lambda];
    const watchMs = HANDOVERS.watchMs + (n === all.length - 1 ? 2000 : 0);
    latest[lambda] = lambdas[lambda].invoke({ ES_URL: server.url, ...env }, watchMs + 5000);
    return latest[lambda];
  });
  return async () => {
    const results = await Promise.all(running);
    for (const { error } of results) insist(!error, error?.message);
    await Promise.all(lambdas.map((lambda) => lambda.stop()));
    return [...readOutput(lines).records, ...results.map(({ peakMb }) => ({ peakMb }))];
  };
};

/** Knows what no reaper can: that each search with a description of over 1 MB is a runaway. It shows how much any cancel can do. */
export async function onSight(server) {
  const seen = new Set();
  const cancelIfHuge = async (id) => {
    seen.add(id);
    const { text } = await server.request("GET", `/_tasks/${id}`);
    if (text.length > 1e6) await server.request("POST", `/_tasks/${id}/_cancel`);
  };
  const [cancels, done] = [[], new AbortController()];
  const listing = (async () => {
    while (!done.signal.aborted) {
      const path = "/_tasks?group_by=none&actions=indices:data/read/search";
      const [{ tasks }] = await Promise.all([server.api("GET", path), sleep(250)]);
      const ids = tasks.map(({ node, id }) => `${node}:${id}`);
      cancels.push(...ids.filter((id) => !seen.has(id)).map(cancelIfHuge));
    }
  })();
  return async () => {
    done.abort();
    await listing;
    await Promise.all(cancels);
  };
}

function clusterSettings(settings) {
  return async (server) => {
    const put = (transient) => server.api("PUT", "/_cluster/settings", { transient });
    await put(settings);
    return async () => {
      await put(Object.fromEntries(Object.keys(settings).map((name) => [name, null])));
    };
  };
}

const ALWAYS_IN_DURESS = {
  "search_backpressure.mode": "enforced",
  "search_backpressure.node_duress.num_successive_breaches": 1,
  "search_backpressure.node_duress.cpu_threshold": 0,
  "search_backpressure.node_duress.heap_threshold": 0,
  "search_backpressure.search_shard_task.total_heap_percent_threshold": 0,
  "search_backpressure.search_shard_task.heap_variance": 0,
  "search_backpressure.search_shard_task.elapsed_time_millis_threshold": 600_000,
  "search_backpressure.search_shard_task.cancellation_ratio": 1,
  "search_backpressure.search_shard_task.cancellation_rate": 1,
  "search_backpressure.search_shard_task.cancellation_burst": 1000,
};

/**
 * The best of the tunings tried. The node is always under duress, and cancels any shard task that has used 100 ms of CPU
 * or a thousandth of the heap, which only a task on a thread can have. How often it looks, once a second, cannot be set.
 */
export const tunedBackpressure = clusterSettings({
  ...ALWAYS_IN_DURESS,
  "search_backpressure.search_shard_task.heap_percent_threshold": 0.001,
  "search_backpressure.search_shard_task.cpu_time_millis_threshold": 100,
});

/** The server's own way to bound what searches reserve. It refuses whichever search asks next. */
export const lowRequestBreaker = clusterSettings({ "indices.breaker.request.limit": "15%" });

/** The node is always under duress, and cancels any shard task that has allocated 3% of the heap. */
export const heapBackpressure = clusterSettings({
  ...ALWAYS_IN_DURESS,
  "search_backpressure.search_shard_task.heap_percent_threshold": 0.03,
  "search_backpressure.search_shard_task.cpu_time_millis_threshold": 600_000,
});
