import { expect, it } from "vitest";
import { FOR_EVER, simulator } from "./simulator/index.js";
import { storm, WATCH } from "./storm-fixtures.js";

const wait = ({ clock }, ms) => clock.run(clock.sleep(ms));

it("counts threads held at once only once, and neither a wait nor a pause as held time", async () => {
  const sim = simulator({ threads: 2 });
  const [first, second] = [sim.search("api", 1000, { on: ["n1", "n1"] }), sim.search("api", 300, { fetchMs: 20 })];
  sim.faults.pause("n1", [500, 2500]);
  await wait(sim, 5000);
  expect([first.heldMs, first.endedAt, second.heldMs, second.endedAt]).toEqual([1000, 3000, 320, 3320]);
});

it("runs five shards of a search at once on a node", async () => {
  const sim = simulator({ threads: 8 });
  const wide = sim.search("api", 10, { on: Array(400).fill("n1") });
  await wait(sim, 5000);
  expect(wide.endedAt).toBe(800);
});

it("keeps a cancelled search in the queue until a thread takes it", async () => {
  const sim = simulator({ threads: 1, noticeMs: 200 });
  const [holder, waiter] = [sim.search("api", FOR_EVER), sim.search("api", FOR_EVER)];
  sim.at(100, () => waiter.cancelBy("its client"));
  sim.at(1000, () => holder.cancelBy("an operator"));
  await wait(sim, 5000);
  expect([holder.endedAt, waiter.endedAt, waiter.heldMs]).toEqual([1200, 1200, 0]);
  expect(holder.cancel).toEqual({ by: "an operator", at: 1000 });
});

it("gives the same run for the same seed, and another for another", async () => {
  const run = async (seed) => {
    const sim = simulator({ seed });
    const { runaways } = storm(sim, { window: [0, 5000] });
    await sim.reap(WATCH, 10_000);
    return runaways.map(({ cancel }) => cancel?.at);
  };
  expect(await run(7)).toEqual(await run(7));
  expect(await run(7)).not.toEqual(await run(8));
});
