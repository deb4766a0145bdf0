import { expect, it } from "vitest";
import { checkHeap } from "../../functions/reaper/doctor/heap.js";

const node = (name, gb) => ({ name, heap: gb && { max: gb * 2 ** 30 } });
const check = (heapLimit, ...pools) => checkHeap({ policy: { heapLimit } }, pools);

it("says nothing without a heap limit", () => {
  expect(check(undefined, node("a"))).toEqual([]);
});

it.each([
  [0.15, node("b", 8), "ok", /heap of 2 nodes/],
  [0.15, node("b"), "warning", /cannot act on b:/],
  [0.15, node("b", 2), "warning", /heap of b is under 8 GB/],
  [0.6, node("b", 8), "warning", /trips at 60%/],
])("checks a limit of %s on %j", (limit, other, status, words) => {
  expect(check(limit, node("a", 31), other)).toEqual([{ name: "heap", status, message: expect.stringMatching(words) }]);
});
