import { expect, it } from "vitest";
import { described } from "../fake/cluster.js";
import { pooledSimulation } from "../fake/pool.js";

const WATCH = { REAPER_LIMITS: "*=10m", REAPER_OVERLOAD_LIMITS: "api=1s, web=1s", REAPER_WATCH: "true" };
const FOR_EVER = 1e9;
const LARGE = "x".repeat(1000);
const sized = (size, text = LARGE, indices = "logs") => ({
  description: described(indices, text).replace('{"query"', `{"size":${size},"query"`),
});
const RUNAWAY = sized(1000);
const PLAIN = { description: 'indices[logs], source[{"query":{"term":{"n":1}}}]' };

/** Two runaways a second on two threads, among quick searches. */
function storm([fromMs, untilMs] = [0, 10_000], sim = pooledSimulation()) {
  const runaways = sim.every(500, [fromMs, untilMs], () => sim.search("api", FOR_EVER, RUNAWAY));
  const quick = sim.every(100, [fromMs + 50, untilMs], () => sim.search("api", 10, PLAIN));
  return { ...sim, runaways, quick };
}

const lineOf = (audit, { key }) => audit.find(({ taskId }) => taskId === key);

it("gives the first two runaways their whole limit, the next half of it, and the rest none but for a trial now and then", async () => {
  const { reap, runaways, quick } = storm();
  const { audit } = await reap(WATCH);
  const lines = runaways.map((search) => lineOf(audit, search));
  expect(lines.map(({ cause }) => cause)).toEqual(["overload", "overload", ...Array(18).fill("repeat")]);
  expect(lines[2]).toMatchObject({
    repeatOf: runaways[0].key,
    limitMs: 1000,
    heldMs: expect.toSatisfy((ms) => ms > 500 && ms < 520),
  });
  expect(lines.slice(4).filter(({ heldMs }) => heldMs === 0)).toHaveLength(15);
  expect(audit).toHaveLength(20);
  const trials = runaways.slice(4).filter(({ heldMs }) => heldMs > 300);
  expect(trials.map(({ heldMs }) => heldMs > 1000 && heldMs < 1500)).toEqual([true]);
  const isInTrial = (one) => trials.some(({ bornAt, endedAt }) => one.bornAt >= bornAt && one.bornAt <= endedAt);
  const slowestMs = (some) => Math.max(...some.map(({ bornAt, endedAt }) => endedAt - bornAt));
  expect(slowestMs(quick.slice(40).filter((one) => !isInTrial(one)))).toBeLessThan(100);
  expect(slowestMs(quick.filter(isInTrial))).toBeLessThan(300);
});

it("gives every runaway its whole limit with repeats off, and fetches only the descriptions of those it cancels", async () => {
  const { cluster, reap, runaways } = storm();
  await reap({ ...WATCH, REAPER_OVERLOAD_REPEATS: "false" });
  const cancelled = runaways.filter(({ cancelled }) => cancelled);
  expect(Math.min(...cancelled.map(({ heldMs }) => heldMs))).toBeGreaterThan(1000);
  expect(cluster.sent("get").map(({ id }) => id)).toEqual(cancelled.map(({ key }) => key));
});

it.each([
  ["is like them", "api", RUNAWAY, true],
  ["asks for half as many hits again", "api", sized(1500), true],
  ["asks for three times as many hits", "api", sized(3000), true],
  ["asks for a third as many hits", "api", sized(300), false],
  ["has another text, and keeps nobody waiting in its trial", "api", sized(1000, "y"), false],
  ["is on another index", "api", sized(1000, LARGE, "logs,users"), false],
  ["has another fingerprint", "api", { description: RUNAWAY.description.replace("match", "term") }, false],
  ["falls under another rule", "web", RUNAWAY, false],
  ["has no overload limit", "other", RUNAWAY, false],
  ["runs on a calm node", "api", { ...RUNAWAY, on: ["n2"] }, false],
])("amid proven runaways, a search that %s is a repeat: %s", async (_, tag, shape, isRepeat) => {
  const { reap, search, at } = storm();
  let other;
  at(6010, () => {
    other = search(tag, 700, shape);
  });
  await reap(WATCH);
  expect(other.cancelled).toBe(isRepeat);
});

it.each(["unreadable", described("", LARGE).replace('{"query"', '{"pit":{},"query"')])(
  "never takes a search whose description shows too little for a repeat (%#)",
  async (description) => {
    const { reap, search, every } = pooledSimulation();
    every(500, [0, 10_000], () => search("api", FOR_EVER, { description }));
    expect(new Set((await reap(WATCH)).audit.map(({ cause }) => cause))).toEqual(new Set(["overload"]));
  },
);

it("spares the cheap lookalikes that wait among the runaways, once one has ended by itself", async () => {
  const { reap, search, every, runaways } = storm();
  const lookalikes = every(500, [600, 10_000], () => search("api", 150, RUNAWAY));
  const { audit } = await reap(WATCH);
  expect(lookalikes.filter(({ cancelled }) => cancelled)).toEqual([]);
  expect(lineOf(audit, runaways[10])).toMatchObject({
    cause: "repeat",
    heldMs: expect.toSatisfy((ms) => ms > 500 && ms < 1000),
  });
});

it("spares a lookalike that is on its thread at two samples, before any has ended by itself", async () => {
  const { reap, search, every } = storm();
  const lookalikes = every(500, [600, 10_000], () => search("api", 330, RUNAWAY));
  await reap(WATCH);
  expect(lookalikes.filter(({ cancelled }) => cancelled)).toEqual([]);
});

it("spares a lookalike that waits to fetch its hits", async () => {
  const { reap, search, at } = storm();
  let fetching;
  at(1900, () => {
    fetching = search("api", 10, RUNAWAY);
    fetching.children[0].action = "indices:data/read/search[phase/fetch/id]";
  });
  await reap(WATCH);
  expect(fetching.cancelled).toBe(false);
});

it("takes nothing for a repeat with repeats off, although a rule on an index has the descriptions fetched", async () => {
  const REAPER_RULES = '[{"name":"logs","index":"logs","overloadLimit":"1s"}]';
  const { audit } = await storm().reap({ ...WATCH, REAPER_RULES, REAPER_OVERLOAD_REPEATS: "false" });
  expect(new Set(audit.map(({ cause }) => cause))).toEqual(new Set(["overload"]));
});

it("does not cancel a search for its earlier turn while it waits, unless the likeness is proven", async () => {
  const { reap, search } = pooledSimulation();
  const runaway = search("api", FOR_EVER, RUNAWAY);
  search("api", 600, { ...RUNAWAY, turns: 2 });
  search("other", FOR_EVER);
  expect((await reap(WATCH)).outcomes).toEqual({ [runaway.key]: "stopped" });
});

it("does not take a search that someone else cancelled for a cheap one", async () => {
  const { cluster, reap, runaways, at } = storm();
  at(1600, () => cluster.handle("POST", `/_tasks/${runaways[2].key}/_cancel`));
  expect(lineOf((await reap(WATCH)).audit, runaways[12])).toMatchObject({ cause: "repeat", heldMs: 0 });
});

it("cancels none that waits until one was seen to wait and then to hold", async () => {
  const { reap, search } = pooledSimulation({ threads: 1 });
  search("api", FOR_EVER, RUNAWAY);
  const [next, last] = [search("api", 50, RUNAWAY), search("api", 50, RUNAWAY)];
  await reap(WATCH);
  expect([next.cancelled, last.cancelled]).toEqual([false, false]);
});

it("forgets all after 10 s of calm", async () => {
  const first = storm([0, 5000]);
  const { runaways } = storm([25_000, 30_000], first);
  const { audit } = await first.reap(WATCH);
  expect(lineOf(audit, runaways[0]).cause).toBe("overload");
  expect(lineOf(audit, runaways[9]).repeatOf).toBe(runaways[0].key);
});

it.each(["true", "false"])("remembers a series that it keeps from filling the threads (watch: %s)", async (watch) => {
  const { reap, search, runaways } = storm([0, 50_000], pooledSimulation({ threads: 4 }));
  for (let n = 0; n < 5; n++) search("api", FOR_EVER, RUNAWAY);
  const { audit } = await reap({ ...WATCH, REAPER_WATCH: watch });
  // The last few may leave a thread free, and so are never in anyone's way.
  expect(runaways.slice(0, -3).map((one) => lineOf(audit, one)?.cause)).toEqual(Array(97).fill("repeat"));
});

it.each([
  [["n2"], false],
  [["n2", "n1"], true],
])("once n2 has been calm for 10 s and n1 has not, a search on %j is a repeat: %s", async (on, isRepeat) => {
  const { reap, search, every, at } = storm([0, 5000]);
  for (let n = 0; n < 3; n++) search("api", 1e4, { ...RUNAWAY, on: ["n2"] });
  every(500, [5000, 30_000], () => search("api", FOR_EVER, RUNAWAY));
  every(100, [5050, 30_000], () => search("api", 10, PLAIN));
  let alike;
  at(25_000, () => {
    for (let n = 0; n < 2; n++) search("other", 2000);
    alike = search("api", 3000, { ...RUNAWAY, on });
  });
  await reap(WATCH);
  expect(alike.cancelledAt).toEqual(isRepeat ? expect.toSatisfy((ms) => ms < 26_000) : undefined);
});

it("fetches at most 25 descriptions a sample, and only of searches that an overload limit covers", async () => {
  const { cluster, reap, search } = pooledSimulation({ threads: 1 });
  const uncovered = [search("other", FOR_EVER), search("other", 10)];
  for (let n = 0; n < 1000; n++) search("api", 10);
  await reap(WATCH, 6000);
  const samples = cluster.sent("stats").filter(({ withShards }) => withShards).length;
  expect(cluster.sent("get")).toHaveLength(25 * samples);
  expect(cluster.sent("get").filter(({ id }) => uncovered.some(({ key }) => key === id))).toEqual([]);
});

it("asks for only two descriptions a sample while they are huge", async () => {
  const { cluster, reap, search } = pooledSimulation({ threads: 1 });
  const huge = { description: described("logs", "x".repeat(2_000_000)) };
  search("other", FOR_EVER);
  for (let n = 0; n < 60; n++) search("api", 10, huge);
  await reap(WATCH, 6000);
  const later = cluster.sent("stats").filter(({ withShards }) => withShards).length - 1;
  expect([later, cluster.sent("get").length]).toEqual([7, 25 + 2 * 7]);
});
