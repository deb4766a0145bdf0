import { expect, it } from "vitest";
import { until } from "../rig/processes.js";
import { tagOf } from "./fixtures.js";

/** For a server with the reindex and template modules. `cancellation` is its answer to a cancelled search. */
export function testModules(rig, cancellation) {
  it.each([
    [
      "/_reindex",
      (search) => ({ source: { index: "numbers", size: 50, ...search }, dest: { index: "copy" } }),
      "created",
    ],
    ["/numbers/_update_by_query?slices=2", (search) => search, "updated"],
  ])("lets %s finish whole, although it carries an overdue caller's header", async (path, request, counter) => {
    const { workload, reap } = rig;
    const job = workload.send("api", path, {
      ...request({ query: workload.query(2.5), sort: ["_score"] }),
      max_docs: 40,
    });
    const searching = (task) => task.action === "indices:data/read/search" && task.running_time_in_nanos > 1.1e9;
    expect(tagOf(await until("the job's search", async () => (await workload.tasks()).find(searching)))).toBe("api");

    const { metrics } = await reap({ REAPER_LIMITS: "*=1s", REAPER_UNTAGGED_LIMIT: "1s" });
    expect(metrics).toMatchObject({
      SearchesOverdue: 0,
      OldestSearchAge: expect.toSatisfy((seconds) => seconds > 1),
    });
    expect((await job).body).toMatchObject({ [counter]: 40, failures: [] });
  });

  it("stops a search template through its inner search", async () => {
    const { workload, reap } = rig;
    const sent = workload.send("api", "/numbers/_search/template", {
      // The query is a parameter, because on a quick machine it outgrows the 64 KB that a template may have.
      source: '{"size":1,"query":{{#toJson}}query{{/toJson}}}',
      params: { query: workload.query(4) },
    });
    await workload.running(2);
    expect((await reap({ REAPER_LIMITS: "*=1s" })).audit).toMatchObject([{ outcome: "stopped" }]);
    expect(await sent).toMatchObject(cancellation);
  });
}
