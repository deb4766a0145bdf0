import { expect, it, vi } from "vitest";
import { OverloadLimits } from "../../functions/reaper/engine/judges/overload.js";
import { OWNER_MS } from "../../functions/reaper/engine/timing.js";
import { shard, task } from "../search/fixtures.js";
import { remembered, searchOf, valuesOf } from "./fixtures.js";

/** A search that has been in another's way for `heldMs`. With `isRepeat`, one search like it has proved costly. */
function holder(heldMs, { env, isRepeat } = {}) {
  const world = remembered(env);
  const { policy, memory, record, sample } = world;
  const causes = [];
  const takeOverdue = ([{ cause }]) => causes.push(cause.cause);
  const limits = new OverloadLimits({ policy }, memory, undefined, {
    cancels: { hasRoomForRepeat: true },
    takeOverdue,
  });
  const values = valuesOf();
  record.described = { values, details: {} };
  const series = memory.evidence.seriesOf(policy.overloadRules[0], values);
  if (isRepeat) series.addCostly({ id: "n2:0", origin: "n2:0", values, at: 0, isProof: true });
  for (let at = 0; at <= heldMs; at += 250) sample(at);
  const causeAt = (now) => {
    limits.judge([record], { events: [] }, now);
    return causes.pop();
  };
  return { ...world, limits, series, causeAt };
}

it.each([
  ["overload", 1250, false],
  ["repeat", 500, true],
])("cancels a holder for %s only while another search waits", (cause, heldMs, isRepeat) => {
  const { sample, causeAt } = holder(heldMs, { isRepeat });
  sample(heldMs + 100, { contended: false });
  expect(causeAt(heldMs + 100)).toBeUndefined();
  sample(heldMs + 200);
  expect(causeAt(heldMs + 200)).toBe(cause);
});

it("cancels no search on an old listing of its top task", () => {
  expect([OWNER_MS - 1, OWNER_MS].map((now) => holder(1250).causeAt(now))).toEqual(["overload", undefined]);
});

it("does not blame overload for a search that someone else has cancelled", () => {
  const { record, causeAt } = holder(1250);
  record.relist(searchOf(task("n2:1", { cancelled: true }), shard("n1:1", "n2:1")), 1250);
  expect(causeAt(1250)).toBeUndefined();
});

it("spares a holder whose age limit is never", () => {
  const env = { REAPER_LIMITS: "api=never, web=30s", REAPER_OVERLOAD_LIMITS: "*=1s" };
  expect(holder(1250, { env }).causeAt(1250)).toBeUndefined();
});

it.each([
  [250, true],
  [750, false],
])("a search that ends by itself after %i ms of its 1 s is cheap: %s", (heldMs, isCheap) => {
  const { record, limits, series } = holder(heldMs);
  record.waitedOn.push("n1");
  record.setFate("finished");
  const addCheap = vi.spyOn(series, "addCheap");
  limits.takeFates([record], heldMs);
  expect(addCheap).toHaveBeenCalledTimes(isCheap ? 1 : 0);
});
