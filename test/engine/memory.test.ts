import { expect, it } from "vitest";
import { UNSEEN_MS } from "../../functions/reaper/engine/timing.js";
import { task } from "../search/fixtures.js";
import { remembered, searchOf } from "./fixtures.js";

it("does not take a task of a restarted node for the search that had its id", () => {
  const { memory, record } = remembered();
  expect(memory.find(searchOf(task("n2:1")))).toBe(record);
  expect(memory.find(searchOf(task("n2:1", { startMs: 90_000 })))).toBeUndefined();
});

it("counts no held time between two runs, and judges each search afresh", () => {
  const { memory, record, sample } = remembered();
  sample(0);
  record.overdueFor = "overload";
  memory.resume(500);
  sample(500);
  expect(record).toMatchObject({ heldMs: 0, overdueFor: undefined });
});

it("begins a run without the nodes whose last reading is too old to go by", () => {
  const { memory, record, sample } = remembered();
  sample(0);
  memory.resume(UNSEEN_MS);
  expect([memory.nodes.size, record.isHolding]).toEqual([0, false]);
});
