import { describe, expect, it } from "vitest";
import { findMatches } from "../../cli/cancel/matches.js";
import { Observer } from "../../cli/top/observer.js";
import { overview, watchViews } from "../../functions/reaper/runs/views.js";
import { pooledSimulation } from "../fake/pool.js";
import { RANGE, TENANT, WILDCARD } from "../rig/field-storms.js";
import { seeded } from "../rig/random.js";

const RUNAWAY_MS = 6000;
const describedAs = (body) => `indices[logs], search_type[QUERY_THEN_FETCH], source[${JSON.stringify(body)}]`;
const idsOf = (findings) => findings.map(({ verdict }) => verdict.search.top.id);
const uuid = (random) => [8, 4, 4, 4, 12].map((digits) => random.hex(digits)).join("-");

/** Four threads. Each second brings two runaways, until `untilMs`, and five healthy searches of their shape. */
function stormOf(kind, { tagOf = () => "api", untilMs = 30_000, healthyMs = 100 } = {}) {
  const sim = pooledSimulation({ threads: 4 });
  const random = seeded(7);
  const send = (what, workMs) =>
    sim.search(tagOf(random, what), workMs, { on: ["n1", "n1"], description: describedAs(kind[what](random, 8).body) });
  const runaways = sim.every(500, [0, untilMs], () => send("runaway", RUNAWAY_MS));
  sim.every(200, [10, 30_000], () => send("healthy", healthyMs));
  return { ...sim, runaways, isRunaway: (id) => runaways.some(({ key }) => key === id) };
}

/** What a live `top` makes of each view. */
async function watched(sim, [fromMs, untilMs]) {
  const run = { ...sim.command(), withValues: true };
  const [observer, stop, seen] = [new Observer(run.settings.policy), new AbortController(), []];
  sim.at(untilMs, () => stop.abort());
  const show = (view) => seen.push({ ...observer.take(view, sim.clock.now()), at: sim.clock.now() });
  await sim.clock.run(sim.clock.sleep(fromMs).then(() => watchViews(run, overview(50), stop.signal, show)));
  return seen;
}

const matchesAt = (sim, ms) =>
  sim.clock.run(sim.clock.sleep(ms - sim.clock.now()).then(() => findMatches(sim.command(), { likeHolders: true })));

describe.each([
  ["Range", RANGE, /^range on @timestamp of 2\dd or more$/],
  ["Tenant", TENANT, /^one value of tenant$/],
  ["Wildcard", WILDCARD, /wildcard/],
])("in the %s storm", (_, kind, because) => {
  it.each([
    ["one caller", () => "api", "api"],
    ["a new id on every request", uuid, undefined],
  ])("with %s, top blames only runaways, and so does a cancel after they have ended", async (_, tagOf, caller) => {
    const sim = stormOf(kind, { tagOf });
    const seen = await watched(sim, [3000, 14_000]);
    expect(seen.slice(0, 2).map(({ culprit }) => culprit)).toEqual([undefined, undefined]);
    for (const { culprit } of seen.slice(2))
      expect(idsOf(culprit.searches).filter((id) => !sim.isRunaway(id))).toEqual([]);
    expect(seen.at(-1).culprit).toMatchObject({ caller, evidence: { because: expect.stringMatching(because) } });
    if (!caller) expect(seen.at(-1).culprit.by).toBe("fingerprint");

    const chosen = idsOf((await matchesAt(sim, 21_000)).chosen);
    expect(chosen.filter((id) => !sim.isRunaway(id))).toEqual([]);
    expect(chosen).not.toContain(sim.runaways[0].key);
    // The holders may all be of one of the two large tenants.
    const running = sim.runaways.filter((runaway) => sim.cluster.isRunning(runaway));
    expect(chosen.length / running.length).toBeGreaterThan(kind === TENANT ? 0.3 : 0.95);
  });
});

it("groups by fingerprint where the runaways' caller is also the victims', and by caller where it is not", async () => {
  const groupingWith = async (victim) => {
    const sim = stormOf(RANGE, { tagOf: (_, what) => (what === "runaway" ? "reports" : victim) });
    sim.every(100, [0, 6000], () => sim.search(victim, 10));
    return (await watched(sim, [3000, 5500])).at(-1).culprit.by;
  };
  expect([await groupingWith("reports"), await groupingWith("web")]).toEqual(["fingerprint", "caller"]);
});

it.each([
  ["", false],
  [", nor a slow scan on one thread", true],
])("blames nobody while the queue drains%s", async (_, withScan) => {
  const sim = stormOf(RANGE, { untilMs: 9000, healthyMs: 400 });
  if (withScan) sim.search("scan", 60_000);
  sim.at(10_000, () => {
    for (const { key } of sim.runaways) sim.cluster.handle("POST", `/_tasks/${key}/_cancel`);
  });
  const seen = await watched(sim, [3000, 17_000]);
  expect(seen.findLast(({ at }) => at < 10_000).culprit.caller).toBe("api");
  const draining = seen.filter(({ at }) => at > 10_500);
  expect(draining.map(({ nodes, culprit }) => [nodes[0].state, culprit])).toEqual(
    Array(6).fill(["overloaded", undefined]),
  );
  await expect(matchesAt(sim, 17_500)).rejects.toThrow("no search was seen to keep the threads");
});

it("takes no other tenant for a holder's like, though each holder has its own and a size sets them apart", async () => {
  const sim = pooledSimulation();
  const send = (tenant, size, workMs) =>
    sim.search("api", workMs, { description: describedAs({ size, query: { term: { tenant } } }) });
  const holders = [send("acme", 5000, 60_000), send("globex", 5000, 60_000)];
  send("small", 5000, 10);
  send("tiny", 10, 10);
  expect(idsOf((await matchesAt(sim, 100)).chosen)).toEqual(holders.map(({ key }) => key));
});

it.each([
  [["reports", "web"], { caller: "reports", by: "caller" }],
  [["req-1", "req-2"], { caller: undefined, by: "fingerprint" }],
])("with one holder and its like from %j, blames %j", async (tags, culprit) => {
  const sim = pooledSimulation();
  for (const tag of tags) sim.search(tag, 60_000, { on: ["n1", "n1"] });
  expect((await watched(sim, [10, 2500])).at(-1).culprit).toMatchObject(culprit);
});

it("takes only the holders themselves where their values cannot be read", async () => {
  const sim = pooledSimulation();
  const [first, second] = [60_000, 60_000, 10].map((workMs) => sim.search("api", workMs, { description: "" }));
  expect(idsOf((await matchesAt(sim, 100)).chosen)).toEqual([first.key, second.key]);
});

it("counts trips and rejections from its first view on, through a restart, and calls them over after a while", async () => {
  const sim = pooledSimulation();
  const strain = (ms, counts) => sim.at(ms, () => Object.assign(sim.cluster.strain, { n2: counts }));
  strain(0, { trips: 100, rejected: 50 });
  strain(2500, { trips: 103, rejected: 50 });
  strain(4500, { trips: 0, rejected: 2 });
  const seen = await watched(sim, [10, 37_000]);
  const stateAt = (second) => {
    const { trips, rejected, state } = seen[second].nodes.find(({ load }) => load.node === "n2");
    return [trips, rejected, state];
  };
  expect([0, 2, 3, 5, 36].map(stateAt)).toEqual([
    [undefined, undefined, "ok"],
    [0, 0, "ok"],
    [3, 0, "tripping"],
    [3, 2, "tripping, rejecting"],
    [3, 2, "ok"],
  ]);
});
