import { expect, it } from "vitest";
import { needServerTools } from "../rig/downloads.js";
import { ES_7_5 } from "../rig/releases.js";
import { startServer } from "../rig/server.js";
import { describeWith } from "../rig/suite.js";
import { tagOf, useServers } from "./fixtures.js";

describeWith(
  () => needServerTools(ES_7_5),
  "a server whose only search thread is taken",
  () => {
    const rig = useServers(() => startServer(ES_7_5, { settings: { "thread_pool.search.size": 1 } }));

    it("has a cancelled search stuck in its queue, which the next pass neither waits for nor counts again", async () => {
      const { workload, reap } = rig;
      workload.search("billing", { seconds: 16 });
      await workload.running(1);
      workload.search("api");
      const queued = (await workload.running(2)).find((task) => tagOf(task) === "api");
      const env = { REAPER_LIMITS: "api=1s" };

      const first = await reap(env);
      expect(first.audit).toMatchObject([{ outcome: "stuck", nodes: [queued.node] }]);
      expect(first.metrics).toMatchObject({ PassSucceeded: 1, SearchesStuck: 1, SearchesCancelled: 1 });
      const second = await reap(env);
      expect(second.audit).toMatchObject([{ outcome: "stuck", alreadyCancelled: true }]);
      expect(second.metrics).toMatchObject({ SearchesStuck: 1, SearchesCancelled: 0 });
    });
  },
);
