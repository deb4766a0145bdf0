import { listen } from "../fake/serve.js";
import { until } from "../rig/processes.js";
import { ES_7_5, OS_2 } from "../rig/releases.js";
import { startCluster, startServer } from "../rig/server.js";
import { FOUR_THREADS } from "../rig/storm.js";
import { every } from "../rig/workload.js";
import { withServers } from "./servers.js";
import { insist, median, percentile, pick, sideBySide, spread } from "./stats.js";

/** A server looks at the cancel flag at each segment. With small ones, its own delay does not drown what is compared. */
const SMALL_SEGMENTS = { documents: 200_000, batch: 4000, "merge.policy.segments_per_tier": 1000 };

const watching = (limit) => ({ REAPER_LIMITS: `api=${limit}`, REAPER_WATCH: "true" });

export const deadline = () =>
  withServers(startServer(OS_2), SMALL_SEGMENTS, async ({ workload, reap }) => {
    const overruns = async (params) => {
      const answers = await every(1370, 20, () => workload.search("api", { seconds: 10, params }));
      insist(
        answers.every(({ text }) => /cancel/i.test(text)),
        "a search was not cancelled",
      );
      const ms = answers.map(({ tookMs }) => tookMs - 2000);
      return { p50: median(ms), p95: percentile(ms, 0.95) };
    };
    const results = await sideBySide(3, {
      "search-reaper, watching": async () => (await Promise.all([overruns(""), reap(watching("2s"), 35_000)]))[0],
      cancel_after_time_interval: () => overruns("cancel_after_time_interval=2s"),
    });
    const [ours, theirs] = Object.values(pick(results, "p95")).map(median);
    return {
      title: `From a search's limit to its end, p95, ${OS_2.name}`,
      times: pick(results, "p95"),
      facts: Object.entries(pick(results, "p50")).map(([name, values]) => [`${name}, p50`, spread(values)]),
      targets: [
        [
          "Within 500 ms of the server's own timer",
          `${Math.round(Math.abs(ours - theirs))} ms ${ours > theirs ? "later" : "sooner"}`,
          ours - theirs <= 500,
        ],
      ],
    };
  });

const SEARCHES = 8;
const PATIENCE_MS = 15_000;

export const saturated = () =>
  withServers(
    startCluster(ES_7_5, 2, { settings: FOUR_THREADS }),
    { ...SMALL_SEGMENTS, number_of_shards: 6, number_of_replicas: 1 },
    async ({ server, workload, reap }) => {
      const cancel = (path) => workload.send(undefined, `/_tasks${path}`);
      const idOf = ({ node, id }) => `${node}:${id}`;
      const tops = async () => (await workload.tasks()).filter((task) => !task.parent_task_id);
      const arm =
        (act, params = "") =>
        async () => {
          const ends = [];
          for (let n = 0; n < SEARCHES; n++)
            workload.search("api", { seconds: 10, params }).then(() => ends.push(performance.now()));
          await workload.running(SEARCHES, 3000);
          const queues = await server.api("GET", "/_cat/thread_pool/search?format=json");
          insist(params || queues.some(({ queue }) => Number(queue) > 0), "no search was queued");
          const actedAt = performance.now();
          const acting = act();
          await until("their end", () => ends.length === SEARCHES, PATIENCE_MS, 20).catch(() => {});
          const result = {
            ended: ends.length,
            ms: ends.length === SEARCHES ? Math.max(...ends) - actedAt : PATIENCE_MS,
          };
          await acting;
          await workload.drain();
          return result;
        };
      const results = await sideBySide(3, {
        "search-reaper": arm(() => reap({ REAPER_LIMITS: "api=1s" })),
        "Every task and its parent, once": arm(async () =>
          (await workload.tasks()).map((task) => cancel(`/${idOf(task)}/_cancel`)),
        ),
        "One cancel by parent_task_id": arm(async () =>
          (await tops()).map((task) => cancel(`/_cancel?parent_task_id=${idOf(task)}`)),
        ),
        "The search's own timeout": arm(() => {}, "timeout=3s"),
      });
      const [ours, ...others] = Object.values(pick(results, "ms")).map(median);
      const fewest = Math.min(...pick(results, "ended")["search-reaper"]);
      return {
        title: `Ending ${SEARCHES} searches in full queues, ${ES_7_5.name} (${PATIENCE_MS / 1000} s: gave up)`,
        times: pick(results, "ms"),
        facts: Object.entries(pick(results, "ended")).map(([name, values]) => [
          `${name}, ended`,
          spread(values, `of ${SEARCHES}`),
        ]),
        targets: [
          ["All ended", `${fewest} of ${SEARCHES} at worst`, fewest === SEARCHES],
          [
            "No slower than the best of the others",
            `${(ours / Math.min(...others)).toFixed(2)} times its time`,
            ours <= Math.min(...others),
          ],
        ],
      };
    },
  );

export const bytesRead = () =>
  withServers(startServer(OS_2), SMALL_SEGMENTS, async ({ server, workload, reap }) => {
    let bytes = 0;
    const counter = await listen(async ({ method, url }, response) => {
      const { status, text } = await server.request(method, url);
      bytes += Buffer.byteLength(text);
      response.writeHead(status).end(text);
    });
    for (let n = 0; n < SEARCHES; n++) workload.search("api", { seconds: 10 });
    await workload.running(SEARCHES);
    const results = await sideBySide(3, {
      "A pass with nothing overdue": async () => {
        bytes = 0;
        insist(
          (await reap({ ES_URL: counter.url, REAPER_LIMITS: "*=1h" })).metrics.SearchesRunning === SEARCHES,
          "a search ended",
        );
        return bytes / 1000;
      },
      "GET _tasks?detailed": async () =>
        Buffer.byteLength((await server.request("GET", "/_tasks?detailed")).text) / 1000,
    });
    await counter.stop();
    return {
      title: `Bytes read, with ${SEARCHES} large searches running`,
      facts: Object.entries(results).map(([name, values]) => [name, spread(values, "KB")]),
    };
  });
