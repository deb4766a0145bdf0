import { expect, it } from "vitest";
import { CALM_MS, UNSEEN_MS } from "../../functions/reaper/engine/timing.js";
import { QUEUED, remembered } from "./fixtures.js";

it("counts held time only between two samples that both show another search waiting", () => {
  const { record, sample } = remembered();
  for (const [n, contended] of [false, true, true, false].entries()) sample(250 * n, { contended });
  expect(record).toMatchObject({ threadMs: 750, heldMs: 250 });
});

it("counts half of the time for a search that has another task on the thread at each sample", () => {
  const { record, sample } = remembered();
  for (const number of [0, 1, 2, 3, 4]) sample(250 * number, { number });
  expect(record.heldMs).toBe(500);
});

it("loses sight of the searches in its line when it misses a reading", () => {
  const { node, record } = remembered();
  record.setFate("running");
  node.miss(100);
  expect(record.fate).toBe("lost");
});

it("keeps its last state for a while after a miss, and then knows nothing", () => {
  const { node, record, sample } = remembered();
  sample(0);
  node.miss(100);
  node.expire(99 + UNSEEN_MS);
  expect([node.pool, record.isInTheWay]).toEqual([QUEUED, true]);
  node.expire(100 + UNSEEN_MS);
  expect([node.pool, record.isInTheWay]).toEqual([undefined, false]);
});

it("has repeats only while a search has lately waited behind another", () => {
  const { node, sample } = remembered();
  sample(0, { contended: false });
  expect(node.isShortOf("threads", 0)).toBe(false);
  sample(250);
  expect([249, 250].map((ms) => node.isShortOf("threads", ms + CALM_MS))).toEqual([true, false]);
});
