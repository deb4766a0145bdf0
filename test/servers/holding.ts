// Overload in which it is hard to tell who holds the threads. Each scenario is for a server with `TEN_THREADS`.
import { beforeAll, describe, expect, it } from "vitest";
import { forThisTest } from "../fake/fixtures.js";
import { until } from "../rig/processes.js";
import { startSlowProxy } from "../rig/slow-proxy.js";
import { fullHits, loadIndex } from "../rig/workload.js";
import { idOf, tagOf } from "./fixtures.js";
import { OVERLOAD, stayingFor } from "./overload.js";

/** Without repeats, a cancel shows that the search itself was seen to hold threads. */
const WATCH = { ...OVERLOAD, REAPER_WATCH: "true", REAPER_OVERLOAD_REPEATS: "false" };
const NO_MERGES = { "merge.policy.segments_per_tier": 1000 };

const sendHealthy = (workload) => workload.send("healthy", "/numbers/_search", { query: { term: { n: 7 } } });

/** Watches for `seconds` while healthy searches keep coming, and expects it to cancel holders for overload and nothing else. */
async function expectRelief({ workload, reap }, seconds, env = {}) {
  const healthy = [sendHealthy(workload)];
  const sending = setInterval(() => healthy.push(sendHealthy(workload)), 200);
  const { audit, metrics } = await reap({ ...WATCH, ...env }, stayingFor(seconds)).finally(() =>
    clearInterval(sending),
  );
  expect.soft(metrics.OverloadedSeconds).toBeGreaterThan(0);
  expect(new Set(audit.map(({ caller, cause }) => `${caller}, for ${cause}`))).toEqual(
    new Set(["holder, for overload"]),
  );
  await cancelAll(workload, "holder");
  expect((await Promise.all(healthy)).map(fullHits)).toEqual(healthy.map(() => 1));
}

async function cancelAll(workload, tag) {
  for (const task of await workload.tasks()) {
    if (tagOf(task) === tag && !task.parent_task_id) workload.send(undefined, `/_tasks/${idOf(task)}/_cancel`);
  }
}

export function testSlowLink(rig) {
  it("cancels the holders and no healthy search, when each of its requests takes 200 ms longer", async () => {
    const { server, workload } = rig;
    const proxy = await forThisTest(startSlowProxy(server, 200));
    for (let n = 0; n < 5; n++) workload.search("holder", { seconds: workload.lasting(20, 5) });
    await workload.running(5, 300);
    await expectRelief(rig, 7, { ES_URL: proxy.url, REAPER_OVERLOAD_REPEATS: "true" });
  });
}

export function testWideSearches(rig) {
  it("cancels a search that holds threads through hundreds of short shards", async () => {
    const { server, workload } = rig;
    await loadIndex(server, "wide", { number_of_shards: 360, batch: 100_000 });
    // A shard must be too short to be seen on a thread twice. On all ten threads, the searches would then end too soon.
    for (let n = 0; n < 3; n++) workload.search("billing", { seconds: workload.lasting(20, 5) });
    await workload.running(3, 300);
    // On the four threads that are left, each shard takes about 70 ms.
    const wide = { index: "wide", params: "pre_filter_shard_size=1000", seconds: workload.lasting(12, 5) };
    for (let n = 0; n < 2; n++) workload.search("holder", wide);
    await workload.running(5, 300);
    await expectRelief(rig, 9);
  });
}

/** For Elasticsearch 8, whose count of running queries leaves out both. */
export function testKnnAndSuggesters(rig) {
  describe("with every thread held outside a query", () => {
    const DOCUMENTS = 50_000;
    const BATCH = 2000;
    /** Eight letters out of eight, so that every word has many near neighbours for a suggester to weigh. */
    const word = (n) =>
      (Math.imul(n + 1, 0x9e3779b1) >>> 8)
        .toString(8)
        .padStart(8, "0")
        .replace(/\d/g, (digit) => "abcdefgh"[digit]);
    const path = "/words/_search?request_cache=false";

    beforeAll(async () => {
      const vector = { type: "dense_vector", dims: 2, similarity: "l2_norm", index_options: { type: "flat" } };
      await rig.server.api("PUT", "/words", {
        settings: { number_of_shards: 2, number_of_replicas: 0, ...NO_MERGES },
        mappings: { properties: { vector, word: { type: "text" } } },
      });
      const line = (n) => `{"index":{}}\n${JSON.stringify({ n, vector: [n, 1], word: word(n) })}\n`;
      for (let from = 0; from < DOCUMENTS; from += BATCH) {
        const lines = Array.from({ length: BATCH }, (_, n) => line(from + n));
        const { errors } = await rig.server.api("POST", "/words/_bulk?filter_path=errors&refresh=true", lines.join(""));
        expect(errors).toBe(false);
      }
    });

    it("sees top-level knn searches hold them, and cancels for overload", async () => {
      const { workload } = rig;
      // A filter is scored only when it has a lowest score.
      const filter = { function_score: { ...workload.query(16).function_score, min_score: 0.001 } };
      const knn = { field: "vector", query_vector: [1, 1], k: 1, num_candidates: 10, filter };
      // Each takes a thread for every segment that it can, so the first fills the pool and the second may only wait.
      for (let n = 0; n < 2; n++) workload.send("holder", path, { knn });
      await workload.running(2, 300);
      await expectRelief(rig, 5);
    });

    it("sees suggesters hold them, and cancels for overload", async () => {
      const { server, workload } = rig;
      const suggesting = (words) => {
        const text = Array.from({ length: Math.ceil(words) }, (_, n) => word(DOCUMENTS + n)).join(" ");
        return { suggest: { spelling: { text, term: { field: "word", suggest_mode: "always", prefix_length: 0 } } } };
      };
      const timings = [];
      for (let round = 0; round < 4; round++) timings.push((await server.api("POST", path, suggesting(20))).took);
      const wordsPerSecond = 20_000 / Math.max(1, Math.min(...timings));
      // A search that only suggests ignores its cancel, so these must end by themselves.
      for (let n = 0; n < 5; n++) workload.send("holder", path, suggesting(workload.lasting(10, 5) * wordsPerSecond));
      await workload.running(5, 300);
      await expectRelief(rig, 4);
    });
  });
}

/** For Elasticsearch 8.12 to 8.15, with `TEN_WORKERS` too. */
export function testSearchWorkers(rig) {
  it("spares searches that have a search thread, but only wait for search_worker behind a never caller", async () => {
    const { server, workload, reap } = rig;
    // Each search of this one shard takes one search thread, and a worker for each of its three or four slices.
    await loadIndex(server, "sliced", { documents: 200_000, number_of_shards: 1, ...NO_MERGES });
    const pools = async () =>
      Object.values((await server.api("GET", "/_nodes/stats/thread_pool")).nodes)[0].thread_pool;
    for (let n = 0; n < 4; n++) workload.search("billing", { index: "sliced", seconds: workload.lasting(20, 4) });
    await until("the workers to be taken", async () => (await pools()).search_worker.queue > 0);
    // The first three get the search threads that are left, and the others queue for one.
    const healthy = Array.from({ length: 5 }, () => sendHealthy(workload));
    await until("the search threads to be taken", async () => (await pools()).search.queue > 0);

    const { audit, metrics } = await reap(WATCH, stayingFor(4));
    expect(audit.map(({ caller, cause }) => `${caller}, for ${cause}`)).toEqual([]);
    expect(metrics.OverloadedSeconds).toBeGreaterThan(0);
    await cancelAll(workload, "billing");
    expect((await Promise.all(healthy)).map(fullHits)).toEqual(Array(5).fill(1));
  });
}
