import { beforeAll, expect, it } from "vitest";
import { FakeCluster } from "../fake/cluster.js";
import { freePort } from "../rig/processes.js";
import { ES_7_5, OS_2 } from "../rig/releases.js";
import { startCluster } from "../rig/server.js";
import { FOUR_THREADS } from "../rig/storm.js";
import { DOCUMENTS, fullHits, loadIndex } from "../rig/workload.js";
import { failureShape, probeNarrowly } from "./contract.js";
import { testCulprit } from "./culprit.js";
import { byCaller, describeOn, tagOf, useServers } from "./fixtures.js";
import { testLookalikes } from "./lookalikes.js";
import { OVERLOAD, sendWaiter, stayingFor } from "./overload.js";

const onNode = (name) => ({ "index.routing.allocation.require._name": name });
const LIMITS = { REAPER_LIMITS: "*=1s" };

for (const release of [ES_7_5, OS_2]) {
  describeOn(release, `two nodes of ${release.name}`, () => {
    const rig = useServers(() => startCluster(release, 2, { settings: FOUR_THREADS }), onNode("node-1"));
    beforeAll(() => loadIndex(rig.server, "near", onNode("node-0")));

    it("stops a search whose shards are on the other node, through the second address when the first is dead", async () => {
      const { nodes, workload, reap } = rig;
      const sent = workload.search("api");
      await workload.running(1);
      expect((await workload.tasks()).map(({ node }) => node).sort()).toEqual(
        [nodes[0].id, nodes[1].id, nodes[1].id].sort(),
      );

      const dead = `http://127.0.0.1:${await freePort()}`;
      const { audit, warnings } = await reap({ ...LIMITS, ES_URL: `${dead},${nodes[1].url}` });
      expect(audit).toMatchObject([{ outcome: "stopped" }]);
      expect(warnings).toMatchObject([{ error: expect.stringContaining(dead) }]);
      expect(await workload.tasks()).toEqual([]);
      expect((await sent).text).toContain("cancelled");
    });

    it("selects by coordinator with REAPER_NODES, and fails on a filter that matches no node", async () => {
      const { nodes, workload, reap } = rig;
      for (const [n, via] of nodes.entries()) workload.search(`via-${n}`, { via });
      await workload.running(2);

      const { error, metrics } = await reap({ ...LIMITS, REAPER_NODES: "node-7" });
      expect(error.message).toContain("matches no node");
      expect(metrics).toEqual({ PassSucceeded: 0 });
      expect((await reap({ ...LIMITS, REAPER_NODES: "node-0" })).audit).toMatchObject([
        { caller: "via-0", outcome: "stopped" },
      ]);
      expect((await workload.tasks()).map(tagOf)).toEqual(Array(3).fill("via-1"));
    });

    it("with one node overloaded, spares a slow search that touches only the other", async () => {
      const { workload, reap } = rig;
      const near = workload.search("near", { index: "near", seconds: workload.lasting(6, 3) });
      for (let n = 0; n < 2; n++) workload.search("far", { seconds: 5 });
      const waiter = await sendWaiter(workload, 3);
      const { audit, metrics } = await reap(OVERLOAD, stayingFor(2));
      expect(audit).toMatchObject(Array(2).fill({ caller: "far", cause: "overload", outcome: "stopped" }));
      expect(metrics).toMatchObject({ SearchesRunning: 4, NodesOverloaded: 1 });
      expect([fullHits(await near), fullHits(await waiter.answer)]).toEqual([DOCUMENTS, 1]);
    });

    it("answers for just the node that is asked for, as the fake cluster does", async () => {
      const fake = new FakeCluster();
      expect(await probeNarrowly(rig.server.request, rig.nodes[1].id)).toEqual(
        await probeNarrowly((...call) => fake.handle(...call), "n2"),
      );
    });

    if (release === OS_2) {
      testCulprit(rig);
      testLookalikes(rig);
    }

    it("with one node frozen, ends in time, counts it, stops what it can see, and calls nothing else stopped", async () => {
      const { nodes, server, workload, reap } = rig;
      const sent = workload.search("near", { index: "near", seconds: 16 });
      workload.search("far");
      await workload.running(2);
      nodes[1].signal("SIGSTOP");
      try {
        const { audit, metrics, tookMs } = await reap(LIMITS);
        expect(byCaller(audit)).toMatchObject({ near: { outcome: "stopped" }, far: { outcome: "stuck" } });
        expect(metrics).toMatchObject({ PassSucceeded: 1, NodesUnreachable: 1, SearchesStuck: 1 });
        expect(tookMs).toBeLessThan(45_000);
        expect((await sent).text).toContain("cancelled");

        const fake = new FakeCluster();
        fake.frozen.add("n2");
        const path = "/_tasks?group_by=none&timeout=1s";
        expect((await server.api("GET", path)).node_failures.map(failureShape)).toEqual(
          fake.handle("GET", path).body.node_failures.map(failureShape),
        );
        const askFake = (...call) => fake.handle(...call);
        expect(await probeNarrowly(server.request, nodes[0].id)).toEqual(await probeNarrowly(askFake, "n1"));
        expect(await probeNarrowly(server.request, nodes[1].id, "300ms")).toEqual(
          await probeNarrowly(askFake, "n2", "300ms"),
        );
      } finally {
        nodes[1].signal("SIGCONT");
      }
    });
  });
}
