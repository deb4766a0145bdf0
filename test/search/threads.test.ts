import { describe, expect, it } from "vitest";
import { DRIVER_ACTION, readDriverStatus } from "../../functions/reaper/search/threads/drivers.js";
import { loadOf } from "../../functions/reaper/search/threads/index.js";
import { listingOf, shard, task } from "./fixtures.js";

/** One shard task for each letter, numbered from 10. Equal letters are one search. */
function load(searches, pool, { phase, action, tops = [], onThreads, apartMs = 100 } = {}) {
  const tasks = [...searches].map((search, n) =>
    shard(`n1:${10 + n}`, `n2:${search.charCodeAt(0)}`, {
      phase,
      runningMs: 1000 - apartMs * n,
      ...(action && { action }),
    }),
  );
  const line = { tasks, listing: listingOf([...tops, ...tasks]), searchOf: ({ parentId }) => parentId, onThreads };
  const stats = { node: "n1", threads: 2, active: 2, queue: 0, shards: { running: 2, openContexts: 2 }, ...pool };
  const { overloaded, contended, ...rest } = loadOf(stats, line);
  const numbers = (state) => rest[state].map(({ number }) => number);
  return { overloaded, contended, holding: numbers("holding"), waiting: numbers("waiting"), unsure: numbers("unsure") };
}

it("has the oldest tasks hold the threads, and the others wait", () => {
  const expected = { overloaded: true, contended: true, holding: [10, 11], waiting: [12], unsure: [] };
  expect(load("aab", { queue: 1 })).toEqual(expected);
});

it("goes by OpenSearch's word on who has a thread", () => {
  expect(load("abc", { queue: 1 }, { onThreads: new Map([["n1:11"], ["n1:12"]]) }).holding).toEqual([11, 12]);
});

it("sees no overload in a search that queues only behind itself", () => {
  expect(load("aaaa", { queue: 2 })).toMatchObject({ overloaded: false, contended: false });
});

it("sees no overload in a queue that idle threads have yet to take, as after a pause", () => {
  expect(load("abc", { queue: 1, threads: 8 })).toMatchObject({ overloaded: false, contended: false });
});

it("is unsure of the oldest tasks when there are more than the pool knows of", () => {
  expect(load("abcd", { queue: 1 })).toMatchObject({ holding: [11], unsure: [10] });
});

it("takes a task that may only wait for search_worker neither for a holder nor for proof of a wait", () => {
  const workers = { threads: 2, active: 2, queue: 3 };
  expect(load("ab", { workers })).toMatchObject({ holding: [10], overloaded: true, contended: false });
});

it("has the oldest dfs phase hold a thread, unless older searches may be merging their results on every thread", () => {
  const pool = { queue: 5, shards: { running: 0, openContexts: 1 } };
  expect(load("ab", pool, { phase: "dfs" }).holding).toEqual([10]);
  expect(load("ab", pool, { phase: "dfs", tops: [task("n1:1")] }).holding).toEqual([10]);
  expect(load("ab", pool, { phase: "dfs", tops: [task("n1:1"), task("n1:2")] }).holding).toEqual([]);
});

describe("ES|QL's drivers", () => {
  const pool = { active: 0, esql: { threads: 2, active: 2, queue: 1 } };
  const drivers = (searches, ...statuses) =>
    load(searches, pool, {
      action: DRIVER_ACTION,
      onThreads: new Map(statuses.map((status, n) => [`n1:${10 + n}`, readDriverStatus(status)])),
    });

  it("hold a thread when they say so, and as the oldest that are starting", () => {
    expect(drivers("aabcd", "async", "waiting", "starting", "running", "starting")).toEqual({
      holding: [13, 12],
      waiting: [11, 14],
      unsure: [],
      overloaded: true,
      contended: true,
    });
  });

  it("that began together with another query's are not known to be ahead of it", () => {
    const onThreads = new Map([10, 11, 12, 13].map((number) => [`n1:${number}`, readDriverStatus("starting")]));
    const together = (searches) => load(searches, pool, { action: DRIVER_ACTION, onThreads, apartMs: 2 });
    expect(together("abbb")).toMatchObject({ holding: [11], unsure: [10], contended: true });
    expect(together("aabb")).toMatchObject({ holding: [], unsure: [10, 11], contended: true });
    expect(together("aaab")).toMatchObject({ holding: [10], unsure: [11] });
  });

  it("of one query are no overload", () => {
    expect(drivers("aaa", "running", "running", "starting")).toMatchObject({ overloaded: false, contended: false });
    expect(drivers("aaa")).toMatchObject({ overloaded: false });
  });

  it("are an overload with no holder when the server does not give their status", () => {
    expect(drivers("aab")).toMatchObject({ overloaded: true, contended: false, holding: [], unsure: [10, 11, 12] });
  });
});

describe("a full index_searcher", () => {
  const pool = { slices: { threads: 2, active: 2, queue: 4 } };
  const onThreads = new Map([
    ["n1:10", { threads: 3 }],
    ["n1:11", { threads: 1 }],
  ]);

  it("is an overload in which nobody waits for a search thread", () => {
    expect(load("ab", pool, { onThreads })).toMatchObject({ overloaded: true, contended: true, waiting: [] });
  });

  it("is none when it has the slices of one search", () => {
    expect(load("aa", pool, { onThreads })).toMatchObject({ overloaded: false, contended: false });
  });
});

it("takes no batch for a holder by its place in the line alone", () => {
  const options = { action: "indices:data/read/search[query][n]" };
  expect(load("abc", { queue: 4 }, options)).toMatchObject({ contended: true, holding: [], unsure: [10, 11, 12] });
  expect(load("ab", { queue: 0 }, options)).toMatchObject({ contended: false, holding: [10, 11] });
});
