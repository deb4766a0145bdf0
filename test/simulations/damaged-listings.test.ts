import { describe, expect, it } from "vitest";
import { simulation } from "../fake/simulate.js";

const READ = "indices:data/read/";
const STRICT = { REAPER_LIMITS: "*=1s", REAPER_UNTAGGED_LIMIT: "1s" };

describe("a damaged listing", () => {
  const entry = {
    node: "n1",
    id: 77,
    action: `${READ}search`,
    running_time_in_nanos: 9e10,
    cancellable: true,
    headers: { "X-Opaque-Id": "api" },
  };

  it.each([
    null,
    "text",
    { ...entry, node: undefined },
    { ...entry, node: "" },
    { ...entry, node: "a/../b" },
    { ...entry, node: "unset", id: undefined },
    { ...entry, node: "x", id: -1 },
    { ...entry, id: "77" },
    { ...entry, id: 2 ** 53 },
    { ...entry, action: undefined },
    { ...entry, running_time_in_nanos: undefined },
    { ...entry, running_time_in_nanos: "9e10" },
    { ...entry, parent_task_id: "unset" },
    { ...entry, parent_task_id: "x:-1" },
    { ...entry, parent_task_id: null },
    { ...entry, headers: "billing" },
    { ...entry, headers: { "X-Opaque-Id": ["billing"] } },
  ])("has the entry %j skipped and counted, and the rest judged", async (bad) => {
    const { cluster, reap } = simulation();
    const top = cluster.search("api");
    cluster.rawEntries.push(bad);
    const { outcomes, warnings, metrics } = await reap(STRICT);
    expect(metrics.SearchesInDoubt).toBe(1);
    expect(outcomes).toEqual({ [top.key]: "stopped" });
    expect(cluster.cancelledIds).toEqual([top.key]);
    expect(warnings).toEqual([{ message: "Some tasks could not be read, and were skipped", count: 1 }]);
  });

  it("is read despite unknown fields, an odd node id, a large task id and a header in another case", async () => {
    const { cluster, reap } = simulation();
    cluster.rawEntries.push({
      ...entry,
      node: "_a-B",
      id: 2 ** 40,
      headers: { "x-opaque-id": "api" },
      resource_stats: {},
    });
    expect((await reap({ REAPER_DRY_RUN: "1" })).audit).toMatchObject([{ taskId: `_a-B:${2 ** 40}`, caller: "api" }]);
  });

  it("has tasks in a parent cycle left alone", async () => {
    const { cluster, reap } = simulation();
    cluster.add({ id: 1, parent: "n1:2", tag: "api" });
    cluster.add({ id: 2, parent: "n1:1", tag: "api" });
    cluster.add({ id: 3, parent: "n1:3", tag: "api" });
    cluster.add({ id: 4, parent: "n1:1", tag: "api" });
    expect(await reap(STRICT)).toMatchObject({ warnings: [{ count: 4 }], metrics: { SearchesInDoubt: 4 } });
    expect(cluster.cancelledIds).toEqual([]);
  });

  it("may be a chain 50,000 tasks deep", async () => {
    const { cluster, reap } = simulation();
    for (let id = 1; id <= 50_000; id++) cluster.add({ id, parent: id > 1 ? `n1:${id - 1}` : undefined, tag: "api" });
    expect((await reap({ REAPER_DRY_RUN: "1" })).outcomes).toEqual({ "n1:1": "would-cancel" });
  });
});
