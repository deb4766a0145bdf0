import { expect, it } from "vitest";
import { tagOf } from "./fixtures.js";

/** For a server with `TEN_THREADS` that leaves a cancelled search in its queue. */
export function testStuck(rig) {
  it("has a cancelled search stuck in its queue, which the next pass neither waits for nor counts again", async () => {
    const { workload, reap } = rig;
    for (let n = 0; n < 5; n++) workload.search("billing", { seconds: workload.lasting(20, 5) });
    await workload.running(5);
    workload.search("api");
    const queued = (await workload.running(6)).find((task) => tagOf(task) === "api");
    const env = { REAPER_LIMITS: "api=1s" };

    const first = await reap(env);
    expect(first.audit).toMatchObject([{ outcome: "stuck", nodes: [queued.node] }]);
    expect(first.metrics).toMatchObject({ PassSucceeded: 1, SearchesStuck: 1, SearchesCancelled: 1 });
    const second = await reap(env);
    expect(second.audit).toMatchObject([{ outcome: "stuck", alreadyCancelled: true }]);
    expect(second.metrics).toMatchObject({ SearchesStuck: 1, SearchesCancelled: 0 });
  });
}
