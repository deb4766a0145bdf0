import { expect, it } from "vitest";
import { lineOf, simulator } from "./simulator/index.js";
import { bornIn, cancelled, isPrompt, RUNAWAY, shareOf, storm, WATCH, WATCH_OVERLOAD } from "./storm-fixtures.js";

/** A storm that goes on through two invocations, and the runaways that the second cancelled, in that order. */
async function twoInvocations({ isCold }) {
  const sim = simulator();
  const { runaways, healthy } = storm(sim, { window: [45_000, 75_000] });
  const options = { gapMs: 1000, isCold: () => isCold };
  const [, second] = await sim.clock.run(sim.reaper(WATCH).invokeWhile(() => sim.clock.now() < 100_000, options));
  const ended = runaways.filter(({ cancelsSent }) => cancelsSent[0]?.invocation === second);
  return { healthy, second, ended: ended.sort((a, b) => a.cancelsSent[0].at - b.cancelsSent[0].at) };
}

it("does not learn a storm again in the next invocation", async () => {
  const { healthy, second, ended } = await twoInvocations({ isCold: false });
  const repeat = ended.find((search) => lineOf(search).cause === "repeat");
  expect(repeat.cancel.at - second.startedAt).toBeLessThan(900);
  expect(shareOf(bornIn(healthy, [second.startedAt, 75_000]), isPrompt)).toBe(1);
});

it("watches a search hold for its whole limit after a cold start, before it cancels any", async () => {
  const { healthy, second, ended } = await twoInvocations({ isCold: true });
  expect(lineOf(ended[0]).cause).toBe("overload");
  expect(ended[0].cancel.at - second.startedAt).toBeGreaterThanOrEqual(1000);
  expect(cancelled(healthy).length).toBe(0);
});

it.each([true, false])("does not take a wait between invocations for held time (cold: %s)", async (isCold) => {
  const sim = simulator({ threads: 2 });
  // The search holds for 65 s in all, but is 125 s old when it ends.
  const slow = sim.search("api", 65_000, RUNAWAY);
  sim.search("api", 15);
  sim.faults.pause("n1", [61_000, 121_000]);
  const reaper = sim.reaper({ ...WATCH_OVERLOAD, REAPER_OVERLOAD_LIMITS: "api=70s" });
  const options = { everyMs: 122_000, isCold: () => isCold };
  const [, second] = await sim.clock.run(reaper.invokeWhile(() => sim.clock.now() < 150_000, options));
  expect(second.metrics.NodesOverloaded).toBe(1);
  expect(slow.isAnswered).toBe(true);
});
