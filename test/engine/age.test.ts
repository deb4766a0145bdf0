import { describe, expect, it } from "vitest";
import { putOffUntil } from "../../functions/reaper/engine/judges/age.js";
import { FINISH_MS, RELIEF, UNSEEN_MS } from "../../functions/reaper/engine/timing.js";
import { shard, task } from "../search/fixtures.js";
import { QUEUED, remembered, searchOf } from "./fixtures.js";

const CALM = { ...QUEUED, queue: 0 };
const NOT = Number.NEGATIVE_INFINITY;
const relist = (record, ...tasks) => record.relist(searchOf(...tasks), 0);

function world(env) {
  const known = remembered(env);
  const { record, memory, limits } = known;
  const until = (now, canReadPools = true) => putOffUntil(limits.verdictOf(record), memory, limits, canReadPools, now);
  return { ...known, until };
}

/** The search waits on n1, whose overload began at 0. */
function waiting(env) {
  const known = world(env);
  known.sample(0);
  known.record.waitedOn.push("n1");
  return known;
}

describe("the age limit of a search that waits", () => {
  it("is put off until overload limits have had their time", () => {
    expect([0, RELIEF.ms].map((now) => waiting().until(now))).toEqual([RELIEF.ms, NOT]);
  });

  it("is put off for longer where samples are slow", () => {
    const { sample, until } = waiting();
    sample(3000);
    expect(until(3000)).toBe(RELIEF.samples * 3000);
  });

  it("is put off between its query and its fetch, while its coordinator has a queue", () => {
    const { record, memory, until } = world();
    relist(record, task("n2:1"));
    Object.assign(memory.node("n2", 0), { reliefAt: 0 }).takePool(QUEUED, 0);
    expect(until(0)).toBe(RELIEF.ms);
  });

  it.each([
    ["it has been found overdue", ({ record }) => Object.assign(record, { overdueFor: "overload" })],
    ["it is cancelled", ({ record }) => relist(record, task("n2:1", { cancelled: true }), shard("n1:1", "n2:1"))],
    ["the queue is gone", ({ node }) => node.takePool(CALM, FINISH_MS)],
    ["the node has long been unseen", ({ node }) => [node.miss(0), node.expire(UNSEEN_MS)]],
  ])("is not put off once %s", (_, change) => {
    const known = waiting();
    change(known);
    expect(known.until(UNSEEN_MS)).toBe(NOT);
  });

  const tried = '[{"name":"tried","caller":"api","overloadLimit":"1s","dryRun":true}]';
  it.each([
    ["none covers it", { REAPER_OVERLOAD_LIMITS: "web=1s" }, NOT],
    ["it alone is a dry run", { REAPER_OVERLOAD_LIMITS: "", REAPER_RULES: tried }, NOT],
    ["both limits are dry runs", { REAPER_DRY_RUN: "true" }, RELIEF.ms],
  ])("goes by its overload limit: %s", (_, env, expected) => {
    expect(waiting(env).until(0)).toBe(expected);
  });
});

describe("a node is not taken for calm", () => {
  it("before its first reading, unless the pools cannot be read", () => {
    const { node, until } = world();
    node.pool = undefined;
    expect([until(0) > 0, until(0, false)]).toEqual([true, NOT]);
  });

  it("before its first sample since it got a queue", () => {
    const { sample, until } = world();
    expect(until(0)).toBeGreaterThan(0);
    sample(0);
    expect(until(0)).toBe(NOT);
  });
});
