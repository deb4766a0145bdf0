// The policy changes, or a rule expires, while the engine runs.
import { describe, expect, it } from "vitest";
import { STARTER } from "../rig/starter.js";
import { lightTraffic } from "./flood-fixtures.js";
import { FOR_EVER, lineOf, simulator } from "./simulator/index.js";
import { blocked, bornIn, cancelled, isPrompt, shareOf, storm, WATCH_OVERLOAD } from "./storm-fixtures.js";

const DRY_RUN = { ...WATCH_OVERLOAD, REAPER_DRY_RUN: "true" };
const cancelTimes = (sim) => sim.requests.flatMap(({ kind, at }) => (kind === "cancel" ? at : []));

async function serve(sim, env, changes, stopAtMs) {
  const reaper = sim.reaper(env);
  for (const [ms, changed] of Object.entries(changes)) reaper.changeAt(Number(ms), changed);
  const minutes = await sim.clock.run(reaper.serve(stopAtMs));
  return { audit: minutes.flatMap(({ audit }) => audit), warnings: minutes.flatMap(({ warnings }) => warnings) };
}

describe("a change of policy", () => {
  it("keeps the ledger, so that a storm is not learnt again", async () => {
    const sim = simulator();
    const { healthy } = storm(sim, { window: [0, 30_000] });
    const changes = Object.fromEntries(
      Array.from({ length: 60 }, (_, n) => [10_000 + 333 * n, { ...WATCH_OVERLOAD, REAPER_MAX_CANCELS: `${400 + n}` }]),
    );
    await serve(sim, WATCH_OVERLOAD, changes, 31_000);
    expect(shareOf(bornIn(healthy, [10_000, 30_000]), isPrompt)).toBe(1);
  });

  it("cancels what its dry run had found, and repeats at once", async () => {
    const sim = simulator();
    const { runaways, healthy } = storm(sim, { window: [0, 20_000] });
    await serve(sim, WATCH_OVERLOAD, { 8000: DRY_RUN, 12000: WATCH_OVERLOAD }, 21_000);
    const times = cancelTimes(sim);
    expect(times.filter((at) => at > 8000 && at < 12_000)).toEqual([]);
    const atOnce = cancelled(runaways).filter(({ cancel }) => cancel.at > 12_000 && cancel.at < 12_600);
    expect(atOnce.map((search) => lineOf(search).cause)).toContain("repeat");
    expect(cancelled(bornIn(runaways, [0, 15_000]))).toEqual(bornIn(runaways, [0, 15_000]));
    expect(cancelled(healthy)).toEqual([]);
  });

  it("takes the searches that a long dry run had found for proofs, once they are cancelled", async () => {
    const sim = simulator();
    const { runaways, healthy } = storm(sim, { window: [0, 30_000] });
    await serve(sim, WATCH_OVERLOAD, { 8000: DRY_RUN, 22000: WATCH_OVERLOAD }, 31_000);
    const piledUp = bornIn(runaways, [8000, 22_000]);
    expect(cancelled(piledUp)).toEqual(piledUp);
    expect(Math.max(...piledUp.map(({ cancel }) => cancel.at))).toBeLessThan(23_000);
    expect(cancelled(healthy)).toEqual([]);
  });

  it("comes back to a search whose cancel was taken back, after a dry run", async () => {
    const sim = simulator();
    const { holders } = blocked(sim);
    const one = { ...WATCH_OVERLOAD, REAPER_MAX_CANCELS: "1" };
    sim.at(500, () => blocked(sim));
    await serve(sim, one, { 4000: DRY_RUN, 6000: WATCH_OVERLOAD }, 9000);
    expect(cancelled(holders)).toEqual(holders);
  });

  it("takes back a cancel that waits for its search's description", async () => {
    const [AGE, trial, sim] = [{ REAPER_LIMITS: "api=5s" }, simulator(), simulator()];
    for (const one of [trial, sim]) one.search("api", FOR_EVER);
    await serve(trial, AGE, {}, 9000);
    const { audit } = await serve(sim, AGE, { [cancelTimes(trial)[0] - 1]: { ...AGE, REAPER_DRY_RUN: "true" } }, 9000);
    expect([cancelTimes(sim), audit.map(({ outcome }) => outcome)]).toEqual([[], ["deferred", "would-cancel"]]);
  });

  it("puts off no age limit for a wait limit that is gone", async () => {
    const sim = lightTraffic();
    sim.flood(900, 3, { from: "reports" });
    const env = { ...STARTER, REAPER_LIMITS: "api=3s" };
    await serve(sim, env, { 8000: { ...env, REAPER_MAX_WAIT: "" } }, 30_000);
    const ages = cancelled(bornIn(sim.light, [15_000, 25_000])).map(({ cancel, bornAt }) => cancel.at - bornAt);
    expect(ages.length).toBeGreaterThan(50);
    expect(Math.max(...ages)).toBeLessThan(4000);
  });
});

describe("a rule with an end", () => {
  const ban = (sim, ms, limit = { limit: "1s" }) => ({
    REAPER_LIMITS: "*=1h",
    REAPER_WATCH: "true",
    REAPER_RULES: JSON.stringify([{ name: "ban", caller: "api", ...limit, until: new Date(sim.clock.date() + ms) }]),
  });

  it.each([{ limit: "1s" }, { overloadLimit: "1s" }])("stops applying then in the service, with %j", async (limit) => {
    const sim = simulator();
    storm(sim, { window: [0, 80_000] });
    const { warnings } = await serve(sim, ban(sim, 70_000, limit), {}, 80_000);
    expect(Math.max(...cancelTimes(sim))).toSatisfy((at) => at > 68_000 && at < 70_000);
    expect(warnings.filter(({ rules }) => rules)).toEqual([{ message: "A rule has expired", rules: ["ban"] }]);
  });

  it("stops applying in the middle of a warm function's invocation, and stays so in the next", async () => {
    const sim = simulator();
    storm(sim, { window: [0, 130_000], perSecond: 1 });
    const reaper = sim.reaper(ban(sim, 90_000));
    const invocations = await sim.clock.run(reaper.invokeWhile(() => sim.clock.now() < 130_000));
    expect(Math.max(...cancelTimes(sim))).toSatisfy((at) => at > 88_000 && at < 90_000);
    expect(invocations.map(({ failure }) => failure)).toEqual([undefined, undefined, undefined]);
  });
});
