import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { FakeCluster } from "../fake/cluster.js";
import { ES_9 } from "../rig/releases.js";
import { startCluster } from "../rig/server.js";
import { fullHits } from "../rig/workload.js";
import { probeBatch } from "./contract.js";
import { describeOn, useServers } from "./fixtures.js";
import { OVERLOAD, stayingFor } from "./overload.js";

describeOn(ES_9, `a coordinating node and a data node of ${ES_9.name}`, () => {
  const options = { coordinator: true, settings: { "thread_pool.search.size": 8 } };
  const rig = useServers(() => startCluster(ES_9, 2, options), { number_of_shards: 16, batch: 50_000 });
  const sendQuick = () =>
    Array.from({ length: 10 }, (_, n) => rig.workload.send("web", "/numbers/_search", { query: { term: { n } } }));

  it.each([
    ["two runaways of 16 shards", 2, ""],
    ["one runaway that asks for 16 shards at once", 1, "max_concurrent_shard_requests=16"],
  ])("cancels for %s, and answers the quick searches behind", async (_, count, params) => {
    const { workload, reap } = rig;
    for (let n = 0; n < count; n++) workload.search("holder", { seconds: 20, params });
    await workload.running(count, 500);
    const quick = sendQuick();
    await workload.running(count + 10, 0);
    const { audit, metrics } = await reap({ ...OVERLOAD, REAPER_OVERLOAD_REPEATS: "false" }, stayingFor(5));
    expect(audit.length).toBeGreaterThan(0);
    for (const line of audit) expect(line).toMatchObject({ caller: "holder", cause: "overload" });
    expect(metrics).toMatchObject({ PassSucceeded: 1, NodesOverloaded: 1 });
    expect((await Promise.all(quick)).map(fullHits)).toEqual(Array(10).fill(1));
  });

  it("spares an older batch that has gone to the back of the queue, behind a runaway that has every thread", async () => {
    const { workload, reap } = rig;
    const neighbour = workload.search("finance", { seconds: 0.8, params: "max_concurrent_shard_requests=1" });
    await sleep(100);
    workload.search("holder", { seconds: 20, params: "max_concurrent_shard_requests=16" });
    await workload.running(2, 500);
    const { audit, metrics } = await reap({ ...OVERLOAD, REAPER_OVERLOAD_LIMITS: "finance=1s" }, stayingFor(3));
    expect({ audit, metrics }).toMatchObject({ audit: [], metrics: { NodesOverloaded: 1 } });
    await reap({ REAPER_LIMITS: "holder=1s" });
    expect(fullHits(await neighbour)).toBeGreaterThan(0);
  });

  it("lists a batch as the fake cluster does", async () => {
    const fake = new FakeCluster({ batches: true });
    fake.batch("api");
    rig.workload.search("api");
    await rig.workload.running(1, 200);
    expect(await probeBatch(rig.server.request)).toEqual(await probeBatch((...call) => fake.handle(...call)));
  });
});
