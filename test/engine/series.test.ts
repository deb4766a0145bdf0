import { expect, it } from "vitest";
import { Series } from "../../functions/reaper/engine/ledger/series.js";
import { PROOF_MS } from "../../functions/reaper/engine/timing.js";
import { valuesOf } from "./fixtures.js";

const values = valuesOf();

function seriesOf(costly, cheap = []) {
  const series = new Series();
  for (const [n, one] of cheap.entries())
    series.addCheap({ id: `cheap${n}`, values, at: 0, threadMs: 0, isFinished: true, isSure: false, ...one });
  for (const [n, one] of costly.entries())
    series.addCostly({ id: `${n}`, origin: "0", values, at: 1, isProof: true, waited: true, inFetch: false, ...one });
  return series;
}

function treatment(series, { isFetching = false, now = 1 } = {}) {
  const repeat = series.repeatOf(values, isFetching, 1000, now);
  if (!repeat) return "whole limit";
  return repeat.allowedMs === undefined ? "first sight" : "trial";
}

const times = (count, costly = {}) => Array(count).fill(costly);
const LARGER = { values: valuesOf(1000) };

it.each([
  ["two costly searches cover it", "first sight", times(2)],
  ["only one covers it", "trial", [{}, LARGER]],
  ["all are far larger", "whole limit", times(2, LARGER)],
  ["none was seen to wait", "trial", times(2, { waited: false })],
  ["one like it ended by itself", "trial", times(3), [{}]],
  ["many costly ones followed a doubtful ending", "first sight", times(4), [{}]],
  ["many costly ones followed one that fetched its hits", "trial", times(20), [{ isSure: true }]],
  ["a quick query says nothing of a slow fetch", "first sight", times(2, { inFetch: true }), [{ isFinished: false }]],
])("when %s, a search gets: %s", (_, expected, costly, cheap = []) => {
  expect(treatment(seriesOf(costly, cheap))).toBe(expected);
});

it("cancels a search that fetches at first sight only if the costly ones were slow in their fetch", () => {
  const treatments = [false, true].map((inFetch) => treatment(seriesOf(times(2, { inFetch })), { isFetching: true }));
  expect(treatments).toEqual(["trial", "first sight"]);
});

it("has no repeats once its latest proof is old", () => {
  expect(treatment(seriesOf(times(2)), { now: PROOF_MS })).toBe("first sight");
  expect(treatment(seriesOf(times(2)), { now: PROOF_MS + 1 })).toBe("whole limit");
});

it("gives a trial when the only fresh proof is of a far larger search", () => {
  expect(treatment(seriesOf([{}, {}, { ...LARGER, at: PROOF_MS }]), { now: PROOF_MS + 1 })).toBe("trial");
});
