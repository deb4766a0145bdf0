import { expect, it } from "vitest";
import { HeapRecord, riseOf } from "../../functions/reaper/engine/records/heap-record.js";

/** Takes one reading a second, in percent of the heap. */
function reader() {
  const heap = new HeapRecord();
  let now = 0;
  const read = (figures) => {
    now += 1000;
    heap.take({ max: 100, reserved: 0, survived: 0, collections: now, ...figures }, 0.15, now);
  };
  return { heap, read };
}

it("does not count the old generation between two collections", () => {
  const { heap, read } = reader();
  read({ collections: 1 });
  read({ collections: 1, survived: 30 });
  expect(heap.isRising).toBe(false);
});

it("lets what was reserved before the first reading be any older search's", () => {
  const { heap, read } = reader();
  read({ reserved: 20 });
  const baseline = heap.baselineAt(0);
  heap.follow(baseline, false);
  expect([riseOf(baseline, "reserved"), heap.riseSince(0, "reserved")]).toEqual([0.2, 0.2]);
});

it("credits a search with no more than is reserved, and with nothing that was written off", () => {
  const { heap, read } = reader();
  read({});
  const baseline = heap.baselineAt(1500);
  read({ reserved: 40, survived: 40 });
  heap.follow(baseline, false);
  read({ reserved: 5, survived: 40, isIndexing: true });
  heap.follow(baseline, true);
  expect([riseOf(baseline, "reserved"), riseOf(baseline, "survived")]).toEqual([0.05, 0]);
});

it("follows a rise of hours in bounded memory", () => {
  const { heap, read } = reader();
  read({});
  const baseline = heap.baselineAt(1500);
  for (let n = 1; n <= 10_000; n++) {
    read({ reserved: n / 500 });
    heap.follow(baseline, false);
  }
  expect(riseOf(baseline, "reserved")).toBeCloseTo(0.2);
  expect(baseline.rises.length).toBeLessThanOrEqual(1024);
});
