import { expect, it } from "vitest";
import { until } from "../rig/processes.js";
import { DOCUMENTS, fullHits } from "../rig/workload.js";

/** As many as five searches of two shards take. */
export const TEN_THREADS = { "thread_pool.search.size": 10 };
export const TEN_WORKERS = { "thread_pool.search_worker.size": 10 };
export const OVERLOAD = { REAPER_LIMITS: "billing=never", REAPER_OVERLOAD_LIMITS: "*=1s" };
/** An invocation that is given this time stops looking for overload after `seconds`. */
export const stayingFor = (seconds) => (seconds + 5) * 1000;

/** Once `holders` searches are on the server, sends a quick one, and waits until it is older than the overload limit. */
export async function sendWaiter(workload, holders) {
  await workload.running(holders, 300);
  const tag = JSON.stringify({ service: "waiter", clientTimestamp: Date.now() - 120_000 });
  const answer = workload.send(tag, "/numbers/_search", { query: { term: { n: 7 } } });
  await workload.running(holders + 1);
  return { answer };
}

/** For a server with `TEN_THREADS`. */
export function testOverload(rig) {
  it("cancels the searches that hold the threads, and answers an older one that waits", async () => {
    const { workload, reap } = rig;
    for (let n = 0; n < 5; n++) workload.search("holder", { seconds: workload.lasting(12, 5) });
    const waiter = await sendWaiter(workload, 5);
    const { audit, metrics } = await reap({ ...OVERLOAD, REAPER_OVERLOAD_REPEATS: "false" }, stayingFor(2));
    expect(audit.length).toBeGreaterThan(0);
    for (const line of audit)
      expect(line).toMatchObject({ caller: "holder", cause: "overload", heldMs: expect.toSatisfy((ms) => ms > 1000) });
    expect(audit.map(({ outcome }) => outcome)).toContain("stopped");
    expect(metrics).toMatchObject({ PassSucceeded: 1, NodesOverloaded: 1 });
    expect(fullHits(await waiter.answer)).toBe(1);
  });

  it("spares a slow search on a calm server", async () => {
    const { workload, reap } = rig;
    const sent = workload.search("api", { seconds: 2.5 });
    await workload.running(1, 0);
    const { audit, metrics } = await reap({ ...OVERLOAD, REAPER_WATCH: "true" }, stayingFor(2));
    expect({ audit, metrics }).toMatchObject({ audit: [], metrics: { SearchesRunning: 1, NodesOverloaded: 0 } });
    expect(fullHits(await sent)).toBe(DOCUMENTS);
  });
}

/** For a server with `TEN_THREADS` and the reindex module. */
export function testSparedHolders(rig) {
  it("spares a never caller and a reindex that hold every thread, and names them", async () => {
    const { workload, reap } = rig;
    const seconds = workload.lasting(6, 5);
    const source = { index: "numbers", size: 50, query: workload.query(seconds), sort: ["_score"] };
    const job = workload.send("api", "/_reindex", { source, dest: { index: "held" }, max_docs: 40 });
    await until("the job's shard tasks", async () => (await workload.tasks()).length === 3, 20_000, 20);
    const billing = Array.from({ length: 4 }, () => workload.search("billing", { seconds }));
    const waiter = await sendWaiter(workload, 4);

    const { audit, warnings } = await reap(OVERLOAD, stayingFor(2));
    const named = (caller, reason) => expect.objectContaining({ caller, reason: expect.stringContaining(reason) });
    expect(audit).toEqual([]);
    expect(warnings).toMatchObject([
      {
        message: "Some searches that held threads in overload were spared",
        holders: expect.arrayContaining([named("billing", "never"), named("api", "reindex")]),
      },
    ]);
    expect((await Promise.all([...billing, waiter.answer])).map(fullHits)).toEqual([...Array(4).fill(DOCUMENTS), 1]);
    expect((await job).body).toMatchObject({ created: 40, failures: [] });
  });
}
