import fc from "fast-check";
import { expect, it } from "vitest";
import { described, refusal } from "../fake/cluster.js";
import { simulation } from "../fake/simulate.js";

const RUNS = { seed: 20261221, numRuns: 250 };
const SEARCH = "indices:data/read/search";
const SHARD = `${SEARCH}[phase/query]`;
const JOB = "indices:data/write/reindex";
const SEARCH_WORK = [SEARCH, SHARD, "indices:data/read/scroll"];
const LIMITS = { "1s": 1000, "20s": 20_000, never: Infinity };
const rarely = (value, usual) =>
  fc.oneof({ arbitrary: fc.constant(usual), weight: 6 }, { arbitrary: fc.constant(value), weight: 1 });
const limit = fc.constantFrom(undefined, "1s", "1s", "20s", "never");

const scenario = fc.record({
  old: fc.boolean(),
  tasks: fc.array(
    fc.record({
      node: fc.constantFrom("n1", "n2"),
      action: fc.constantFrom(
        SEARCH,
        SEARCH,
        SEARCH,
        SHARD,
        ...SEARCH_WORK,
        JOB,
        "indices:data/read/get",
        "cluster:admin/unlisted",
      ),
      // A number picks any task, so that there are chains and cycles.
      parent: fc.oneof(fc.constant(undefined), fc.nat(30), fc.constantFrom(undefined, "n1:999", "far:1", "cluster:1")),
      tag: fc.constantFrom(undefined, "a", "A", "b", '{"service":"b"}', "c"),
      index: fc.constantFrom("logs", "ledger"),
      ageMs: fc.constantFrom(0, 999, 5000, 20_000, 60_000),
      cancellable: rarely(false, true),
      cancelled: rarely(true, false),
      immortal: rarely(true, false),
      deaf: fc.boolean(),
      losesCancels: rarely(2, 0),
    }),
    { maxLength: 25, size: "max" },
  ),
  policy: fc.record({
    a: limit,
    b: limit,
    rest: limit,
    untagged: limit,
    ledger: limit,
    cap: fc.constantFrom(1, 3, 500),
  }),
  frozen: rarely(true, false),
  watching: rarely(true, false),
  /** Each request about a task takes the next of these. */
  faults: fc.array(fc.constantFrom("ok", "ok", "ok", "ok", "hang", "late", 429, 500), { minLength: 1, maxLength: 7 }),
});

async function play({ old, tasks, policy, frozen, faults, watching }, { env = {}, reversed = false } = {}) {
  const { cluster, reap } = simulation({ old });
  const keyOf = (n) => `${tasks[n].node}:${n + 1}`;
  const world = tasks.map(({ parent, index, ...task }, n) => ({
    ...cluster.add({
      ...task,
      id: n + 1,
      // Or it would be gone before the pass began.
      immortal: task.immortal || task.cancelled,
      parent: typeof parent === "number" ? keyOf(parent % tasks.length) : parent,
      description: described(index),
    }),
    index,
    ageMs: task.ageMs,
  }));
  if (reversed) cluster.tasks = new Map([...cluster.tasks].reverse());
  if (frozen) cluster.frozen.add("n2");
  const fault = ({ kind, id = ":0" }, answer) => {
    const turn = Number(id.split(":")[1]) + cluster.sent(kind).filter((earlier) => (earlier.id ?? ":0") === id).length;
    const next = cluster.requests.length === 1 ? "ok" : faults[turn % faults.length];
    return next === "ok" ? undefined : next === "hang" ? next : next === "late" ? answer() && "hang" : refusal(next);
  };
  cluster.faults = { list: fault, get: fault, cancel: fault };
  const limits = Object.entries({ a: policy.a, b: policy.b, "*": policy.rest, z: "1s" }).filter(([, value]) => value);
  const result = await reap(
    {
      REAPER_LIMITS: limits.map((pair) => pair.join("=")).join(),
      REAPER_UNTAGGED_LIMIT: policy.untagged,
      REAPER_RULES: policy.ledger && JSON.stringify({ name: "ledger", index: "ledger", limit: policy.ledger }),
      REAPER_MAX_CANCELS: String(policy.cap),
      REAPER_WATCH: String(watching),
      ...env,
    },
    watching ? 25_000 : undefined,
  );
  return {
    ...result,
    world: new Map(world.map((task) => [task.key, task])),
    cancelledIds: cluster.cancelledIds,
    cancels: cluster.sent("cancel"),
  };
}

/** The task and its ancestors, from the true state of the cluster. Undefined in a cycle. */
function ancestry(world, id) {
  const chain = [];
  for (let task = world.get(id); task; task = world.get(task.parentKey)) {
    if (chain.includes(task)) return undefined;
    chain.push(task);
  }
  return chain;
}

/** The policy, written a second time and as plainly as can be. */
function isOverdue(top, policy, at = 0) {
  const caller = top.tag?.toLowerCase().replace(/.*"(b)".*/, "$1");
  const byCaller = caller === undefined ? policy.untagged : (policy[caller] ?? policy.rest);
  const name = (caller !== undefined && top.index === "ledger" && policy.ledger) || byCaller;
  return (
    SEARCH_WORK.includes(top.action) &&
    [undefined, "n1:999"].includes(top.parentKey) &&
    top.ageMs + at > (LIMITS[name] ?? Infinity)
  );
}

it("sends no cancel to a task outside an overdue search", async () => {
  let checked = 0;
  const property = fc.asyncProperty(scenario, async (given) => {
    const { world, cancels } = await play(given);
    for (const { id, at } of cancels) {
      const chain = ancestry(world, id);
      expect(isOverdue(chain.at(-1), given.policy, given.watching ? at : 0)).toBe(true);
      expect(chain.map(({ action }) => action)).not.toContain(JOB);
      expect(SEARCH_WORK).toContain(chain[0].action);
      checked += 1;
    }
  });
  await fc.assert(property, RUNS);
  expect(checked).toBeGreaterThan(100);
});

it("reports every overdue search that has no job and no parent, when the cluster answers", async () => {
  let checked = 0;
  const property = fc.asyncProperty(scenario, async (given) => {
    const policy = { ...given.policy, ledger: undefined };
    const { world, outcomes } = await play({ ...given, policy, frozen: false, faults: ["ok"] });
    const tasks = [...world.values()];
    const overJobs = tasks.filter(({ action }) => action === JOB).map(({ key }) => ancestry(world, key)?.at(-1));
    const expected = tasks.filter((task) => isOverdue(task, policy) && !overJobs.includes(task) && !task.parentKey);
    expect(Object.keys(outcomes)).toEqual(expect.arrayContaining(expected.map(({ key }) => key)));
    checked += expected.length;
  });
  await fc.assert(property, RUNS);
  expect(checked).toBeGreaterThan(50);
});

it("sends no cancel in a dry run, watching or not", () =>
  fc.assert(
    fc.asyncProperty(scenario, async (given) => {
      const env = { REAPER_DRY_RUN: "true" };
      expect((await play(given, { env })).cancelledIds).toEqual([]);
    }),
    RUNS,
  ));

it("holds the cap, ends in time, and gives totals that the outcomes add up to", () =>
  fc.assert(
    fc.asyncProperty(scenario, async (given) => {
      const { audit, metrics, cancelledByRule, cancelledIds, tookMs, world } = await play(given);
      const count = (...outcomes) => audit.filter(({ outcome }) => outcomes.includes(outcome));
      const fresh = audit.filter(({ alreadyCancelled }) => !alreadyCancelled).map(({ taskId }) => taskId);
      const touched = fresh.filter((top) => cancelledIds.some((id) => ancestry(world, id).includes(world.get(top))));
      expect(touched.length).toBeLessThanOrEqual(given.policy.cap);
      expect(tookMs).toBeLessThan(45_000);
      expect(new Set(audit.map(({ taskId }) => taskId)).size).toBe(audit.length);
      expect(metrics).toMatchObject({
        SearchesOverdue: audit.length,
        SearchesStuck: count("stuck").length,
        SearchesDeferred: count("deferred").length,
        CancelErrors: count("failed").length,
        SearchesCancelled: count("stopped", "stuck").filter(({ alreadyCancelled }) => !alreadyCancelled).length,
      });
      expect([...cancelledByRule.values()].reduce((sum, n) => sum + n, 0)).toBe(metrics.SearchesCancelled);
    }),
    RUNS,
  ));

it("does the same whatever the order of the listing", () =>
  fc.assert(
    fc.asyncProperty(scenario, async (given) => {
      const [forward, backward] = [await play(given), await play(given, { reversed: true })];
      expect(backward.outcomes).toEqual(forward.outcomes);
      expect(backward.metrics).toEqual(forward.metrics);
      expect(backward.cancelledIds.sort()).toEqual(forward.cancelledIds.sort());
    }),
    RUNS,
  ));
