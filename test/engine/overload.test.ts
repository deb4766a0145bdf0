import { expect, it } from "vitest";
import { OverloadJudge } from "../../functions/reaper/engine/judges/overload.js";
import { CALM_MS, OWNER_MS } from "../../functions/reaper/engine/timing.js";
import { shard, task } from "../search/fixtures.js";
import { remembered, searchOf, valuesOf } from "./fixtures.js";

/** A search that has been in another's way for `heldMs`. With `proofs`, two like it have used all of their limit. */
function holder(heldMs, { env, proofs } = {}) {
  const world = remembered(env);
  const { limits, memory, record, sample } = world;
  const describe = (one) => Object.assign(one, { described: { values: valuesOf(), details: {} } });
  for (const id of proofs ? ["n2:8", "n2:9"] : []) {
    const proof = describe(memory.search(searchOf(task(id)), 0));
    memory.enter([Object.assign(proof, { threadMs: 1100, heldMs: 1100, overdueFor: "overload", ...proofs })]);
  }
  memory.enter([describe(record)]);
  for (let at = 0; at <= heldMs; at += 250) sample(at);
  const judge = new OverloadJudge(memory, limits, false);
  return { ...world, judge, causeAt: (now) => judge.judge([record], now).get(record).overdue?.cause.cause };
}

it.each([
  ["overload", 1250, undefined],
  ["repeat", 750, {}],
])("cancels a holder for %s only while another search waits", (cause, heldMs, proofs) => {
  const { sample, causeAt } = holder(heldMs, { proofs });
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

const PROVEN = { waitedOn: ["n1"] };

it("cancels a proven repeat at first sight, but not with repeats off", () => {
  const causes = ["true", "false"].map((on) =>
    holder(0, { proofs: PROVEN, env: { REAPER_OVERLOAD_REPEATS: on } }).causeAt(0),
  );
  expect(causes).toEqual(["repeat", undefined]);
});

it("has no repeats on a node where nobody has lately waited", () => {
  const { node, causeAt } = holder(0, { proofs: PROVEN });
  node.contendedAt = -CALM_MS;
  expect(causeAt(0)).toBeUndefined();
});

it("cancels no search that has ended", () => {
  const { record, causeAt } = holder(1250);
  record.hasEnded = true;
  expect(causeAt(1250)).toBeUndefined();
});

it("gives a hoarder's repeat half of its limit though nobody waits, and only after the heap limit was passed", () => {
  const { node, sample, causeAt } = holder(500, { proofs: { overdueFor: "heap" } });
  node.pastHeapLimitAt = 0;
  expect(causeAt(500)).toBeUndefined();
  sample(750, { contended: false });
  expect(causeAt(750)).toBe("repeat");
  node.pastHeapLimitAt = -CALM_MS;
  expect(causeAt(750)).toBeUndefined();
});

it("leaves a hoarder's repeat alone while it has no thread", () => {
  const { node, record, causeAt } = holder(750, { proofs: { overdueFor: "heap" } });
  node.pastHeapLimitAt = 0;
  record.threads = [];
  expect(causeAt(750)).toBeUndefined();
});

it("judges each search of a class by its own limit", () => {
  const { memory, node, record, judge } = holder(0, {
    proofs: PROVEN,
    env: { REAPER_OVERLOAD_LIMITS: "api=1s, web=5s" },
  });
  const other = memory.search(searchOf(task("n2:2", { opaqueId: "web" })), 0);
  memory.enter([Object.assign(other, { described: { values: valuesOf(), details: {} } })]);
  node.takeLine([record, other]);
  expect([...judge.judge([record, other], 0).values()].map(({ overdue }) => !!overdue)).toEqual([true, false]);
});
