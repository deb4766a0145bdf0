import { describe, expect, it } from "vitest";
import { until } from "../rig/processes.js";
import { keys, operator } from "./fixtures.js";

const TERMINAL = { columns: 100, rows: 24 };
const asked = (running) => until("the question", () => running.stdout.includes("[y/N]"), 20_000, 20);

describe("on a terminal", () => {
  it.each(["\r", "yes please\r", "\u0003"])("%j is a no", async (answer) => {
    const { start, cluster } = await operator();
    const running = start(["cancel", "--caller", "api"], TERMINAL);
    await asked(running);
    running.child.stdin.write(answer);
    expect([await running.ended, running.stdout]).toEqual([1, expect.stringMatching(/Nothing was cancelled\.\n$/)]);
    expect(cluster.cancelledIds).toEqual([]);
  });

  it("a yes cancels only the searches that were shown", async () => {
    const { start, cluster, top } = await operator();
    const [reborn, younger, ended] = [{}, { startMs: 7 }, {}].map((more) =>
      cluster.search("api", { shards: 0, ...more }),
    );
    const running = start(["cancel", "--caller", "api"], TERMINAL);
    await asked(running);
    cluster.search("api");
    cluster.search("api", { id: reborn.id, shards: 0, ageMs: 600_000 });
    cluster.search("api", { id: younger.id, shards: 0, ageMs: 10, startMs: 7 });
    cluster.tasks.delete(ended.key);
    running.child.stdin.write("y\r");
    expect(await running.ended).toBe(0);
    expect(running.stdout).toContain("Of 4 searches: 1 cancelled, 3 ended without a cancel.");
    expect(cluster.cancelledIds).toEqual(keys(top));
  });

  it("a search whose node falls silent after the question is not said to have ended", async () => {
    const { start, cluster } = await operator();
    const running = start(["cancel", "--caller", "api"], TERMINAL);
    await asked(running);
    cluster.faults.list = (_, answer) => {
      const tasks = answer().body.tasks.filter(({ node, id }) => node === "n2" && id === 0);
      return { status: 200, body: { tasks, node_failures: [{ node_id: "n1" }] } };
    };
    running.child.stdin.write("y\r");
    expect(await running.ended).toBe(1);
    expect(running.stdout).toContain("Of 1 search: 1 spared.");
    expect(running.stderr).toContain("that listing had gaps");
  });
});
