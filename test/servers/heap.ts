import { expect, it } from "vitest";
import { DOCUMENTS, fullHits } from "../rig/workload.js";
import { stayingFor } from "./overload.js";

const POLICY = { REAPER_LIMITS: "*=10m", REAPER_OVERLOAD_LIMITS: "*=1s", REAPER_WATCH: "true" };
/** Every document opens a bucket, with over a kilobyte of sums. */
const HOARD = {
  all: {
    terms: { field: "n", collect_mode: "depth_first" },
    aggs: Object.fromEntries(Array.from({ length: 24 }, (_, n) => [n, { extended_stats: { field: "n" } }])),
  },
};

export function testHeap(rig) {
  it("cancels the search that takes the heap, with threads to spare, and answers a scan beside it", async () => {
    const { workload, reap } = rig;
    const reaping = reap({ ...POLICY, REAPER_HEAP_LIMIT: "3%" }, stayingFor(7));
    const scan = workload.search("scan", { seconds: workload.lasting(6, 2) });
    await workload.running(1, 500);
    // Its slow query makes it fill a small heap at the pace of a large one.
    const body = { size: 1, query: workload.query(5), aggs: HOARD };
    const hoarder = workload.send("hoarder", "/numbers/_search?allow_partial_search_results=false", body);

    const { audit, metrics } = await reaping;
    expect(audit).toMatchObject([{ caller: "hoarder", cause: "heap", limitMs: 1000 }]);
    expect(metrics.SearchHeapPercent).toBeGreaterThan(3);
    expect(metrics).toMatchObject({ PassSucceeded: 1, NodesOverloaded: 1, SearchesWaiting: 0 });
    expect((await hoarder).text).toMatch(/task_cancelled_exception/);
    expect(fullHits(await scan)).toBe(DOCUMENTS);
  });
}
