import { expect, it } from "vitest";
import { FakeCluster } from "../fake/cluster.js";
import { until } from "../rig/processes.js";
import { ES_6, ES_7_5, ES_7_10, ES_7_17, ES_8, ES_8_15, ES_9, OS_1, OS_2, OS_3, RELEASES } from "../rig/releases.js";
import { startServer } from "../rig/server.js";
import { DOCUMENTS, fullHits, loadIndex } from "../rig/workload.js";
import { probe } from "./contract.js";
import { byCaller, describeOn, idOf, tagOf, useServers } from "./fixtures.js";
import { testHeap } from "./heap.js";
import { testKnnAndSuggesters, testSearchWorkers, testSlowLink, testWideSearches } from "./holding.js";
import { testModules } from "./modules.js";
import { testOperating } from "./operating.js";
import { testEsql, testSlices } from "./other-pools.js";
import { stayingFor, TEN_THREADS, TEN_WORKERS, testOverload, testSparedHolders } from "./overload.js";
import { testStuck } from "./stuck.js";

const OTHER_POOLS = new Map([
  [ES_8_15, TEN_WORKERS],
  [ES_8, { "esql_worker.size": 4 }],
  [OS_3, { "thread_pool.index_searcher.size": 4 }],
]);

for (const release of RELEASES) {
  const old = [ES_6, ES_7_5].includes(release);
  const cancellation = {
    status: [ES_7_17, ES_8_15, ES_8, ES_9].includes(release) ? 400 : 500,
    body: {
      error: { root_cause: expect.arrayContaining([expect.objectContaining({ type: "task_cancelled_exception" })]) },
    },
  };

  describeOn(release, release.name, () => {
    const settings = { ...TEN_THREADS, ...OTHER_POOLS.get(release), "node.name": "only" };
    const rig = useServers(() => startServer(release, { settings, esql: release === ES_8 }));

    it("stops an overdue search, scroll page and msearch, after a dry run that does not", async () => {
      const { server, workload, reap } = rig;
      // Every page scores every document again, so the second is as slow as the first.
      const { _scroll_id } = await server.api("POST", "/numbers/_search?scroll=5m", {
        size: 1,
        query: workload.query(workload.lasting(5, 4)),
      });
      const item = `{"index":"numbers"}\n${JSON.stringify({ size: 1, query: workload.query() })}\n`;
      const sent = [workload.search("search"), workload.send("msearch", "/_msearch", item + item)];
      await workload.running(2, 0);
      sent.push(workload.send("scroll", "/_search/scroll", { scroll_id: _scroll_id, scroll: "1m" }));
      await until("the scroll page", async () => (await workload.running(1)).some((task) => tagOf(task) === "scroll"));

      // On 6.8 the two searches of an msearch have no parent, and are judged one by one.
      const searches = release === ES_6 ? 4 : 3;
      const dry = await reap({ REAPER_LIMITS: "*=1s", REAPER_DRY_RUN: "true" });
      expect(dry.audit.map(({ outcome }) => outcome)).toEqual(Array(searches).fill("would-cancel"));

      const { audit, metrics } = await reap({ REAPER_LIMITS: "*=1s" });
      // Had the dry run sent a cancel, this pass would have found it sent, and not counted it.
      expect(metrics).toMatchObject({
        PassSucceeded: 1,
        SearchesOverdue: searches,
        SearchesCancelled: searches,
        SearchesStuck: 0,
      });
      expect(byCaller(audit)).toMatchObject({
        search: { kind: "search", outcome: "stopped" },
        scroll: { kind: "scroll", outcome: "stopped" },
        msearch: { kind: release === ES_6 ? "search" : "msearch", outcome: "stopped" },
      });
      expect(byCaller(dry.audit).search).toMatchObject({
        indices: ["numbers"],
        fingerprint: expect.stringMatching(/^[0-9a-f]{12}$/),
      });
      expect(byCaller(dry.audit).msearch.indices).toEqual(release === ES_7_5 ? undefined : ["numbers"]);
      expect((await workload.tasks()).filter(({ cancellable }) => cancellable)).toEqual([]);

      const [search, msearch, scroll] = await Promise.all(sent);
      for (const answer of [search, scroll]) expect(answer).toMatchObject(cancellation);
      expect(msearch).toMatchObject({ status: 200, body: { responses: [cancellation.body, cancellation.body] } });
    });

    it.each([
      ["one slow search and five quick ones", 1, 5],
      ["three slow searches", 3, 0],
    ])("answers the caller of an msearch that runs %s in turn", async (_, slow, quick) => {
      const { workload, reap } = rig;
      const items = (count, query) => `{"index":"numbers"}\n${JSON.stringify({ size: 1, query })}\n`.repeat(count);
      const body = items(slow, workload.query(5)) + items(quick, { term: { n: 7 } });
      const sent = workload.send("api", "/_msearch?max_concurrent_searches=1", body);
      await workload.running(release === ES_6 ? 2 : 1);
      // On 6.8 nothing ties its searches to it, so each is overdue only after a limit of its own.
      const env = { REAPER_LIMITS: "*=1s", REAPER_WATCH: String(release === ES_6 && slow > 1) };
      const { audit, metrics } = await reap(env, release === ES_6 ? stayingFor(5) : undefined);
      expect(audit.map(({ outcome }) => outcome)).toEqual(Array(release === ES_6 ? slow : 1).fill("stopped"));
      expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesStuck: 0 });
      await until("the msearch to leave", async () => (await workload.tasks()).length === 0, 3000, 50);
      const { status, text, body: answer } = await sent;
      expect(text).toMatch(/cancel/i);
      if (status === 200) expect(answer.responses.slice(0, slow).filter(({ error }) => error)).toHaveLength(slow);
    });

    it("lets young, never, unmatched and untagged searches finish, while an old timestamp brings a cancel forward", async () => {
      const { workload, reap } = rig;
      const stamped = (agoMs) => JSON.stringify({ service: "api", clientTimestamp: new Date(Date.now() - agoMs) });
      const late = workload.search(stamped(120_000));
      await workload.running(1, 0);
      const spared = [stamped(0), "billing", "stranger", undefined].map((tag) =>
        workload.search(tag, { seconds: workload.lasting(4, 5) }),
      );
      await workload.running(5);

      const { audit, metrics } = await reap({ REAPER_LIMITS: "api=1m, billing=never, b*=1s" });
      expect(metrics).toMatchObject({ SearchesRunning: 5, SearchesOverdue: 1 });
      expect(audit).toMatchObject([
        { caller: "api", outcome: "stopped", ageMs: expect.toSatisfy((ms) => ms > 120_000) },
      ]);
      expect(await late).toMatchObject(cancellation);
      expect((await Promise.all(spared)).map(fullHits)).toEqual(Array(4).fill(DOCUMENTS));
    });

    it("answers as the fake cluster does", async () => {
      const { server, workload } = rig;
      const reportsCancelled = !old && ![ES_7_10, OS_1].includes(release);
      const fake = new FakeCluster({ old, reportsCancelled, batches: release === ES_9 });
      fake.search("api", { immortal: true });
      const fakeHotThreads = fake.add({ action: "cluster:monitor/nodes/hot_threads", cancellable: false });

      workload.search("api");
      await workload.running(1);
      const sampling = server.request("GET", "/_nodes/hot_threads?interval=1500ms&snapshots=1");
      const hotThreads = await until("hot threads", async () => (await workload.tasks(fakeHotThreads.action))[0]);
      expect(await probe(server.request, idOf(hotThreads))).toEqual(
        await probe((...call) => fake.handle(...call), fakeHotThreads.key),
      );
      await sampling;
    });

    it("may pass off a reaped aggregation as an answer, unless allow_partial_search_results=false", async () => {
      const { server, workload, reap } = rig;
      await loadIndex(server, "small", { documents: 10 });
      const body = {
        size: 0,
        query: workload.query(),
        aggs: { best: { top_hits: { size: 1 } }, n: { value_count: { field: "n" } } },
      };
      const path = "/numbers,small/_search?request_cache=false&allow_partial_search_results=";
      const sent = [workload.send("api", `${path}true`, body), workload.send("api", `${path}false`, body)];
      await workload.running(2);
      await until("the small shards to finish", async () => (await workload.tasks()).length === 6);
      expect((await reap({ REAPER_LIMITS: "api=1s" })).metrics.SearchesCancelled).toBe(2);

      const [lenient, strict] = await Promise.all(sent);
      expect(strict).toMatchObject(cancellation);
      const partial = {
        status: 200,
        body: { timed_out: false, _shards: { failed: 2 }, aggregations: { n: { value: 10 } } },
      };
      expect(lenient).toMatchObject([OS_2, OS_3].includes(release) ? cancellation : partial);
    });

    testOverload(rig);

    // Starting a server takes longer than most tests do, so those that need just one release run here too.
    if (release === ES_8 || release === OS_2) testHeap(rig);
    if (release === ES_7_5) testStuck(rig);
    if (release === ES_7_17) testWideSearches(rig);
    if (release === ES_8_15) testSearchWorkers(rig);
    if (release === ES_8) {
      testOperating(rig);
      testKnnAndSuggesters(rig);
      testEsql(rig);
    }
    if (release === OS_2) testSlowLink(rig);
    // The only server to be had with the reindex and template modules.
    if (release === OS_3) {
      testSparedHolders(rig);
      testModules(rig, cancellation);
      testSlices(rig);
    }
  });
}
