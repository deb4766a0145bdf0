import { expect, it } from "vitest";
import { described, refusal } from "../fake/cluster.js";
import { pooledSimulation } from "../fake/pool.js";
import { FOR_EVER } from "./overload-fixtures.js";

const POLICY = { REAPER_LIMITS: "*=30s", REAPER_OVERLOAD_LIMITS: "api=1s" };
const OLD = { ageMs: 45_000 };
const RUNAWAY = { description: described("logs", "x".repeat(1000)) };
const cancelled = (searches) => searches.filter((search) => search.cancelled);

/** An old search that waits behind one that nothing will end. */
function behindSpared(tag = "api") {
  const sim = pooledSimulation({ threads: 1 });
  sim.search(undefined, FOR_EVER);
  return { ...sim, waiter: sim.search(tag, 10, OLD) };
}

it("clears a queue that a late pass finds past its age limit, and has the healthy searches in it answered", async () => {
  const { reap, search } = pooledSimulation();
  const [runaways, healthy] = [[], []];
  for (let n = 0; n < 100; n++) {
    runaways.push(search("api", FOR_EVER, { ...OLD, ...RUNAWAY }));
    for (let m = 0; m < 5; m++) healthy.push(search("api", 5, OLD));
  }
  const { metrics } = await reap(POLICY);
  expect(cancelled(runaways)).toHaveLength(100);
  expect(cancelled(healthy)).toHaveLength(0);
  expect(healthy.filter(({ endedAt }) => endedAt === undefined)).toHaveLength(0);
  expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesStuck: 0 });
});

it("cancels an old search that waits once overload limits have had 10 s, and have cancelled nothing", async () => {
  const { reap, waiter } = behindSpared();
  expect((await reap(POLICY)).audit).toMatchObject([{ taskId: waiter.key, cause: "age" }]);
  expect(waiter.cancelledAt).toSatisfy((ms) => ms > 10_000 && ms < 10_500);
});

it("counts those 10 s from the overload, and not from an earlier queue", async () => {
  const { reap, search, at } = pooledSimulation({ threads: 1 });
  search(undefined, FOR_EVER, { on: ["n1", "n1"] });
  let waiter;
  at(20_000, () => {
    waiter = search("api", 10, { ageMs: 28_000 });
  });
  await reap({ ...POLICY, REAPER_WATCH: "true" });
  expect(waiter.cancelledAt).toSatisfy((ms) => ms > 30_000 && ms < 31_500);
});

it("does not put off the report on an old search that was cancelled before the pass", async () => {
  const { cluster, reap, waiter, at } = behindSpared();
  cluster.handle("POST", `/_tasks/${waiter.key}/_cancel`);
  at(5000, () => cluster.tasks.delete(waiter.children[0].key));
  expect((await reap(POLICY)).metrics.SearchesOverdue).toBe(1);
});

it("gives overload limits 10 s more with each search that they cancel", async () => {
  const { reap, search } = pooledSimulation({ threads: 1 });
  for (let n = 0; n < 15; n++) search("api", FOR_EVER);
  const waiter = search("api", 10, OLD);
  await reap({ ...POLICY, REAPER_OVERLOAD_REPEATS: "false" });
  expect(waiter).toMatchObject({ cancelled: false, endedAt: expect.toSatisfy((ms) => ms > 15_000) });
});

it("gives them no more for a cancel that is only a dry run", async () => {
  const { reap, search } = pooledSimulation({ threads: 1 });
  search("trial", FOR_EVER);
  const waiter = search("api", 10, OLD);
  await reap({ ...POLICY, REAPER_RULES: '[{"name":"trial","caller":"trial","overloadLimit":"5s","dryRun":true}]' });
  expect(waiter.cancelledAt).toBeLessThan(10_500);
});

it.each([
  ["has no overload limit", "web", {}],
  ["has one as a dry run", "api", { REAPER_RULES: '[{"name":"t","caller":"api","overloadLimit":"1s","dryRun":true}]' }],
  ["is found by an invocation too short to come back to it", "api", {}, 15_000],
])("cancels at once an old search that waits and %s", async (_, tag, env, timeMs) => {
  const { reap, waiter } = behindSpared(tag);
  await reap({ ...POLICY, ...env }, timeMs);
  expect(waiter.cancelledAt).toBeLessThan(100);
});

it("cancels at once an old search that is found on a thread", async () => {
  const { reap, search } = pooledSimulation({ threads: 1 });
  const holder = search("api", FOR_EVER, OLD);
  search("api", 10);
  expect((await reap(POLICY)).audit).toMatchObject([{ taskId: holder.key, cause: "age" }]);
  expect(holder.cancelledAt).toBeLessThan(100);
});

it("gives an old search 2 s to finish once the queue is empty", async () => {
  const { reap, search } = pooledSimulation({ threads: 1 });
  search("api", 600);
  const last = search("api", FOR_EVER, OLD);
  expect((await reap(POLICY)).audit).toMatchObject([{ taskId: last.key, cause: "age" }]);
  expect(last.cancelledAt).toSatisfy((ms) => ms > 2500 && ms < 3100);
});

it("spares an old search that waits between its query and its fetch, when it shows no shard task", async () => {
  const { cluster, reap, search, at, waiter } = behindSpared();
  search(undefined, 10);
  waiter.immortal = true;
  at(1000, () => cluster.tasks.delete(waiter.children[0].key));
  at(5000, () => cluster.tasks.delete(waiter.key));
  expect((await reap(POLICY)).audit).toEqual([]);
});

it("cancels at once an old search that waits only behind itself", async () => {
  const { reap, search } = pooledSimulation({ threads: 1 });
  const lone = search("api", FOR_EVER, { ...OLD, on: ["n1", "n1"] });
  await reap(POLICY);
  expect(lone.cancelledAt).toBeLessThan(100);
});

it("cancels at once an old search that waits on one node and holds a thread on another", async () => {
  const { reap, search } = behindSpared();
  const holder = search("api", FOR_EVER, { ...OLD, on: ["n1", "n2"] });
  await reap(POLICY);
  expect(holder.cancelledAt).toBeLessThan(100);
});

it("cancels an old search that waits once the thread pools have not been read for 5 s", async () => {
  const { cluster, reap, waiter } = behindSpared();
  cluster.faults.stats = ({ at }) => (at > 1000 ? refusal(503) : undefined);
  await reap(POLICY);
  expect(waiter.cancelledAt).toSatisfy((ms) => ms > 6000 && ms < 7100);
});

it("shows in a dry run the cancel for age that it would make if the queue did not clear", async () => {
  const { reap, waiter } = behindSpared();
  const { audit } = await reap({ ...POLICY, REAPER_DRY_RUN: "true" });
  expect(audit).toMatchObject([{ taskId: waiter.key, cause: "age", at: expect.toSatisfy((ms) => ms > 10_000) }]);
});
