import { expect, it } from "vitest";
import { simulation } from "../fake/simulate.js";

it("judges OpenSearch's streaming search as any other, and cancels it by its top task", async () => {
  const { cluster, reap } = simulation();
  const [overdue] = ["api", "billing"].map((tag) => cluster.search(tag, { action: "indices:data/read/search/stream" }));
  const { audit } = await reap({ REAPER_LIMITS: "billing=never, *=30s" });
  expect(audit).toMatchObject([{ taskId: overdue.key, kind: "search", indices: ["logs"], outcome: "stopped" }]);
  expect(cluster.cancelledIds).toEqual([overdue.key]);
});
