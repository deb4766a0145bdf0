import { expect, it } from "vitest";
import { loadOf } from "../../functions/reaper/search/threads.js";
import { listingOf, shard, task } from "./fixtures.js";

/** One shard task for each letter, numbered from 10. Equal letters are one search. */
function load(searches, pool, { phase, tops = [], onThreads } = {}) {
  const tasks = [...searches].map((search, n) => shard(`n1:${10 + n}`, `n2:${search.charCodeAt(0)}`, { phase }));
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

it("sees overload in a full esql_worker, whoever holds the search threads", () => {
  const esql = { threads: 2, active: 2, queue: 1 };
  expect(load("aa", { esql })).toMatchObject({ overloaded: true, contended: false });
});
