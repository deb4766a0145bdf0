import { expect, it } from "vitest";
import { overloadLimitOf, readSettings } from "../../functions/reaper/index.js";
import { simulation } from "../fake/simulate.js";

it("judges OpenSearch's streaming search as any other, and cancels it by its top task", async () => {
  const { cluster, reap } = simulation();
  const [overdue] = ["api", "billing"].map((tag) => cluster.search(tag, { action: "indices:data/read/search/stream" }));
  const { audit } = await reap({ REAPER_LIMITS: "billing=never, *=30s" });
  expect(audit).toMatchObject([{ taskId: overdue.key, kind: "search", indices: ["logs"], outcome: "stopped" }]);
  expect(cluster.cancelledIds).toEqual([overdue.key]);
});

it("gives it no overload limit, since it holds no search thread", () => {
  const { policy } = readSettings({ REAPER_OVERLOAD_LIMITS: "*=1s" }, { cluster: false });
  const limitOf = (action) =>
    overloadLimitOf({ top: { action, opaqueId: "api" }, kind: "search", owner: { is: "none" } }, policy, ["logs"]).is;
  expect(["indices:data/read/search", "indices:data/read/search/stream"].map(limitOf)).toEqual(["limited", "spared"]);
});
