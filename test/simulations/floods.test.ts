import { describe, expect, it } from "vitest";
import { STARTER } from "../rig/starter.js";
import { BOTH_SHARDS, isShed, lightTraffic, nthPanel, THREE_DAYS } from "./flood-fixtures.js";
import { FOR_EVER, lineOf } from "./simulator/index.js";
import { panel } from "./simulator/queries.js";
import { bornIn, cancelled, firstCancelAt, shareOf } from "./storm-fixtures.js";
import { causeOf, described, filtered, term } from "./values-fixtures.js";

const WHOLE = [0, 20_000];
const traffic = (options) => lightTraffic({ untilMs: WHOLE[1], ...options });
const answered = (searches) => searches.filter(({ isAnswered }) => isAnswered).length;
const asExport = ({ description }) => ({
  description: description.replace("source[", "scroll[1m], source["),
  on: BOTH_SHARDS,
});

function expectRelief({ light, promptFrom }, fromMs = 4000, share = 0.97) {
  expect(cancelled(light).length).toBe(0);
  expect(promptFrom(fromMs)).toBeGreaterThanOrEqual(share);
}

describe("with the starter policy", () => {
  it.each([100, 330])(
    "a flood of %i ms is relieved, and most of what the node can serve is answered",
    async (workMs) => {
      const sim = traffic();
      const heavy = sim.flood(workMs, 1.5);
      const { metrics, warnings } = await sim.watch();
      expectRelief(sim);
      expect(answered(heavy)).toBeGreaterThan((0.7 * WHOLE[1]) / workMs);
      expect(metrics.SearchesCancelledForOverload).toBe(heavy.filter(isShed).length);
      expect(metrics.LongestWait).toBeGreaterThan(0.5);
      expect(metrics.OverloadedSeconds).toBeLessThan(WHOLE[1] / 3000);
      expect(warnings).toEqual([]);
    },
  );

  it("the audit line gives the wait, the cost and what sets the flood apart", async () => {
    const sim = traffic();
    const heavy = sim.flood(330, 1.5);
    await sim.watch();
    expect(lineOf(heavy.find(isShed))).toMatchObject({
      waitMs: expect.toSatisfy((ms) => ms > 500),
      costMs: expect.toSatisfy((ms) => ms > 2 * 330 && ms < 6 * 330),
      because: "range on @timestamp of 3d or more",
      outcome: "stopped",
    });
  });

  it("most that are shed have finished no shard", async () => {
    const sim = traffic();
    const heavy = sim.flood(330, 3);
    await sim.watch();
    expect(shareOf(cancelled(heavy), ({ heldMs }) => heldMs < 260)).toBeGreaterThan(0.9);
  });

  it.each([2, 4])("runaways that each take %i threads for ever are ended within 3 s", async (shards) => {
    const sim = traffic();
    const on = Array(shards).fill("n1");
    const runaways = sim.every(500, WHOLE, () => sim.search("api", FOR_EVER, { ...THREE_DAYS, on }));
    await sim.watch();
    expect(firstCancelAt(runaways)).toBeLessThan(3000);
    expectRelief(sim);
  });

  it("a dashboard that refreshes faster than it finishes is relieved", async () => {
    const sim = traffic();
    sim.every(1600, WHOLE, () => Array.from({ length: 24 }, (_, n) => sim.search("api", 100, nthPanel(n))));
    await sim.watch();
    expectRelief(sim, 6000, 0.95);
  });

  it("a light panel of that dashboard is not shed with the rest", async () => {
    const sim = traffic();
    const refresh = () => Array.from({ length: 12 }, (_, n) => sim.search("api", n === 11 ? 8 : 300, nthPanel(n)));
    const refreshes = sim.every(2200, WHOLE, refresh);
    await sim.watch();
    expect(cancelled(refreshes.flat()).length).toBeGreaterThan(20);
    expect(cancelled(refreshes.map((panels) => panels[11]))).toEqual([]);
  });

  it("a crawler whose searches each have another subset of eight filters is relieved", async () => {
    const sim = traffic();
    const facets = [..."abcdefgh"].map((field) => term(field, "x"));
    const subset = (n) => facets.filter((_, bit) => ((37 * n + 11) >> bit) & 1);
    sim.flood(660, 1.5, { spec: (n) => ({ description: described(filtered(...subset(n))), on: BOTH_SHARDS }) });
    await sim.watch();
    expectRelief(sim, 4000, 0.9);
  });

  it("where only the start of an open range tells runaways from cheap searches, each shows which it is", async () => {
    const sim = traffic();
    const from = (gte) => ({ description: described(filtered({ range: { n: { gte } } })), on: BOTH_SHARDS });
    const cheap = sim.every(800, [400, WHOLE[1]], (n) => sim.search("api", 10, from(999_000 + n)));
    sim.every(800, WHOLE, (n) => sim.search("api", 3500, from(n)));
    await sim.watch();
    expect(cancelled(cheap).length).toBe(0);
    expectRelief(sim, 8000, 0.85);
  });

  it("only the hot node's searches are shed, each once", async () => {
    const sim = traffic({ nodes: 2 });
    const hot = sim.flood(330, 1.5, { spec: () => ({ ...THREE_DAYS, coordinator: "n2" }) });
    const cool = sim.every(900, WHOLE, () => sim.search("api", 330, { ...THREE_DAYS, on: ["n2", "n2"] }));
    const { audit } = await sim.watch();
    expectRelief(sim);
    expect([cancelled(cool).length, audit.length]).toEqual([0, cancelled(hot).length]);
  });

  it("a class that has become cheap gets its threads back", async () => {
    const sim = traffic({ untilMs: 30_000 });
    const on = Array(4).fill("n1");
    const all = sim.every(600, [0, 30_000], (n) => sim.search("api", n < 15 ? FOR_EVER : 120, { ...THREE_DAYS, on }));
    await sim.watch();
    expect(cancelled(bornIn(all, [19_000, 30_000]))).toEqual([]);
  });

  it("one search that keeps every thread gets as long as a burst does", async () => {
    const sim = traffic();
    const lone = sim.search("api", FOR_EVER, { ...THREE_DAYS, on: Array(4).fill("n1") });
    await sim.watch();
    expect([causeOf(lone), lone.cancel.at > 10_000, lone.cancel.at < 12_000]).toEqual(["wait", true, true]);
  });
});

describe("beside a flood", () => {
  it.each([
    ["another caller's slow report of the same form", "finance", THREE_DAYS],
    ["the same caller's slow report of another form", "api", nthPanel(3)],
    ["the first page of an export that looks like the flood", "api", asExport(THREE_DAYS)],
    ["a search under a rule that says so", "kept", THREE_DAYS],
  ])("%s is never shed", async (_, tag, spec) => {
    const sim = traffic();
    const heavy = sim.flood(330, 2);
    const slow = sim.every(5000, [4000, WHOLE[1]], () => sim.search(tag, 900, spec));
    await sim.watch({ REAPER_RULES: '[{"name":"kept","caller":"kept","shed":false}]' });
    expect(cancelled(heavy).length).toBeGreaterThan(40);
    expect(answered(slow)).toBe(slow.length);
  });

  it("light searches are not cancelled for age, though no overload limit covers them", async () => {
    const sim = traffic({ tag: "web" });
    sim.flood(330, 1.5, { from: "api" });
    const old = sim.every(300, [6000, WHOLE[1] - 1000], () => sim.search("web", 3, { ageMs: 1900 }));
    await sim.watch({ REAPER_LIMITS: "web=2s", REAPER_OVERLOAD_LIMITS: "api=1m" });
    expect(shareOf(old, ({ endedAt, bornAt }) => endedAt - bornAt > 2100)).toBeGreaterThan(0.1);
    expect(cancelled(old).length).toBe(0);
  });
});

describe("it sheds nothing, and says why,", () => {
  it("for a flood that the policy spares, which it names", async () => {
    const sim = traffic();
    sim.flood(330, 1.5, { from: "kibana:task manager" });
    sim.flood(330, 0.3);
    const { audit, warnings, metrics } = await sim.watch();
    expect(audit).toEqual([]);
    expect(warnings).toMatchObject(
      [{ message: /policy spares/, caller: "kibana:task manager", shape: /date_histogram/, reason: /never/ }].map(
        withPatterns,
      ),
    );
    expect(metrics.OverloadedSeconds).toBeGreaterThan(15);
  });

  it("where all searches cost the same, and names who uses the capacity", async () => {
    const sim = traffic({ untilMs: 0 });
    sim.flood(330, 1.5, { window: WHOLE });
    const { audit, warnings } = await sim.reap(STARTER, 25_000);
    expect(audit).toEqual([]);
    expect(warnings).toMatchObject([withPatterns({ message: /Capacity is short/, caller: "api" })]);
  });

  it("for one dashboard that opens", async () => {
    const sim = traffic();
    sim.at(2000, () => Array.from({ length: 24 }, (_, n) => sim.search("api", 330, nthPanel(n))));
    const { audit, metrics } = await sim.watch();
    expect([audit, metrics.LongestWait > 5]).toEqual([[], true]);
  });

  it("for a clump of searches on a node that has kept up with them, though it would for a flood", async () => {
    const shedAfter = async (window) => {
      const sim = traffic();
      // Three at a time, so that the node often has a short queue.
      sim.every(2000, WHOLE, () => [1, 2, 3].map(() => sim.search("api", 330, THREE_DAYS)));
      sim.flood(330, 1.2, { window });
      return (await sim.watch()).audit.length;
    };
    expect(await shedAfter([9000, 11_000])).toBe(0);
    expect(await shedAfter([9000, 20_000])).toBeGreaterThan(10);
  });

  it("after 10 s on a node whose light searches alone are too much for it", async () => {
    const sim = traffic({ untilMs: 30_000 });
    const heavy = sim.flood(330, 1.5);
    sim.at(6000, () =>
      sim.every(20, [6000, 30_000], () => sim.search("api", 22, { description: panel({ hours: 1 }), on: BOTH_SHARDS })),
    );
    const { warnings } = await sim.watch();
    expect(Math.max(...cancelled(heavy).map(({ cancel }) => cancel.at))).toBeLessThan(19_000);
    expect(warnings).toMatchObject([withPatterns({ message: /did not shorten the wait/ })]);
  });
});

function withPatterns(fields) {
  const matching = ([key, value]) => [key, value instanceof RegExp ? expect.stringMatching(value) : value];
  return Object.fromEntries(Object.entries(fields).map(matching));
}

it("says in a dry run what it would have shed, for as long as the flood lasts", async () => {
  const sim = traffic();
  const heavy = sim.flood(330, 1.5, { from: "reports" });
  const { audit } = await sim.watch({ REAPER_DRY_RUN: "true" });
  expect(cancelled(heavy)).toEqual([]);
  expect(new Set(audit.map(({ caller, cause, outcome }) => `${caller} ${cause} ${outcome}`))).toEqual(
    new Set(["reports wait would-cancel"]),
  );
  const latest = heavy.slice(-10).map(({ top }) => top.id);
  expect(audit.filter(({ taskId }) => latest.includes(taskId)).length).toBeGreaterThan(2);
});

it("leaves the last fifth of the cap to the other causes, and says so", async () => {
  const sim = traffic();
  const heavy = sim.flood(330, 2);
  const { warnings } = await sim.watch({ REAPER_MAX_CANCELS: "20" });
  expect(cancelled(heavy).length).toBe(16);
  expect(warnings.map(({ message }) => message).join()).toMatch(/too low for this storm, so some heavy searches/);
});

it("asks a calm cluster for no more than an overload limit alone does", async () => {
  const requestsWith = async (env) => {
    const sim = traffic({ keepsRequests: true });
    await sim.watch(env);
    return sim.requests.length;
  };
  expect(await requestsWith({})).toBe(await requestsWith({ REAPER_MAX_WAIT: "" }));
});

it("gives each page of an export its whole overload limit, among repeats like it", async () => {
  const sim = traffic();
  const runaways = sim.every(500, WHOLE, () => sim.search("api", FOR_EVER, THREE_DAYS));
  const pages = sim.every(2000, [6000, WHOLE[1]], () => sim.search("api", 200, asExport(THREE_DAYS)));
  await sim.watch({ REAPER_MAX_WAIT: "", REAPER_OVERLOAD_LIMITS: "api=1s" });
  expect(runaways.filter((one) => causeOf(one) === "repeat").length).toBeGreaterThan(20);
  expect(cancelled(pages)).toEqual([]);
});

it("names the flood's range, though a few light searches of its shape happened to be slow", async () => {
  const sim = lightTraffic({ untilMs: 15_000 });
  sim.every(700, [0, 2000], () => sim.search("api", 600, { description: panel({ hours: 1 }), on: BOTH_SHARDS }));
  const heavy = sim.flood(500, 1.5, { window: [4000, 15_000] });
  await sim.watch();
  const reasons = new Set(cancelled(heavy).map((search) => lineOf(search).because));
  expect([[...reasons], cancelled(sim.light)]).toEqual([["range on @timestamp of 3d or more"], []]);
});
