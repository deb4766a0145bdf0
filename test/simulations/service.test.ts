// One run of the engine that goes on until it is stopped.
import { expect, it } from "vitest";
import { FOR_EVER, ofKind, simulator } from "./simulator/index.js";
import { cancelled, isPrompt, shareOf, storm, WATCH_OVERLOAD } from "./storm-fixtures.js";

const MINUTE = 60_000;
const AGE = { REAPER_LIMITS: "api=5s" };
const serve = (sim, env, stopAtMs) => sim.clock.run(sim.reaper(env).serve(stopAtMs));
const outcomes = (minutes) => minutes.map(({ audit }) => audit.map(({ outcome }) => outcome));

it("relieves a storm across minutes, with no gap between them", async () => {
  const sim = simulator();
  const { healthy } = storm(sim, { window: [0, 3 * MINUTE] });
  const minutes = await serve(sim, { ...WATCH_OVERLOAD, REAPER_MAX_CANCELS: "200" }, 3 * MINUTE + 5000);
  expect(minutes.map(({ failure }) => failure)).toEqual(Array(4).fill(undefined));
  expect(cancelled(healthy)).toEqual([]);
  expect(shareOf(healthy.slice(100), isPrompt)).toBeGreaterThan(0.99);
  for (const { metrics } of minutes.slice(0, 3)) expect(metrics.SearchesCancelledForOverload).toBeGreaterThan(110);
});

it("gives each minute its own cap", async () => {
  const sim = simulator({ threads: 8 });
  for (let n = 0; n < 5; n++) sim.search("api", FOR_EVER);
  const minutes = await serve(sim, { ...AGE, REAPER_MAX_CANCELS: "2" }, 2.5 * MINUTE);
  expect(outcomes(minutes)).toEqual([
    ["stopped", "stopped", "deferred", "deferred", "deferred"],
    ["stopped", "stopped", "deferred"],
    ["stopped"],
  ]);
});

it("reports a stuck search in every minute, and counts it as cancelled once", async () => {
  const sim = simulator({ noticeMs: FOR_EVER });
  sim.search("api", FOR_EVER);
  const minutes = await serve(sim, AGE, 2.5 * MINUTE);
  expect(outcomes(minutes)).toEqual([["stuck"], ["stuck"], ["stuck"]]);
  expect(minutes.map(({ metrics }) => metrics.SearchesCancelled)).toEqual([1, 0, 0]);
});

it("lets a cancel that began just before a minute's end finish in the next", async () => {
  const sim = simulator({ noticeMs: 3000 });
  sim.at(MINUTE - 6000, () => sim.search("api", FOR_EVER));
  expect(outcomes(await serve(sim, AGE, 1.5 * MINUTE))).toEqual([[], ["stopped"]]);
});

it.each([500, 403])("fails a cancel that is refused with %i, and tries again in the next minute", async (status) => {
  const sim = simulator();
  sim.search("api", FOR_EVER);
  sim.faults.refuse(status, ofKind("cancel"), [0, MINUTE + 1]);
  expect(outcomes(await serve(sim, AGE, 1.5 * MINUTE)).flat()).toEqual(["failed", "stopped"]);
});

it("fails the minutes of an outage, and no others", async () => {
  const sim = simulator();
  sim.faults.refuse(500, ofKind("list"), [70_000, 170_000]);
  const minutes = await serve(sim, AGE, 4.5 * MINUTE);
  expect(minutes.map(({ metrics }) => metrics.PassSucceeded)).toEqual([1, 0, 0, 1, 1]);
});

it("lists every 15 s, however long its limits are", async () => {
  const sim = simulator();
  await serve(sim, { REAPER_LIMITS: "api=1h" }, 50_000);
  expect(sim.requests.map(({ at }) => Math.round(at / 1000))).toEqual([0, 15, 30, 45]);
});

it("confirms the cancels under way when it is stopped", async () => {
  const sim = simulator({ noticeMs: 2000 });
  sim.search("api", FOR_EVER);
  expect(outcomes(await serve(sim, AGE, 5500))).toEqual([["stopped"]]);
});

it("stops reporting a node that has left the cluster", async () => {
  const sim = simulator({ nodes: 3 });
  sim.faults.silence("n3", [10_000, 13_000]);
  sim.at(12_900, () => sim.cluster.removeNode("n3"));
  const minutes = await serve(sim, WATCH_OVERLOAD, 3.5 * MINUTE);
  expect(minutes.slice(2).map(({ metrics }) => metrics.NodesUnreachable)).toEqual([0, 0]);
});

it("asks again in the next minute for what was refused in passing", async () => {
  const sim = simulator({ nodes: 2, openSearch: true });
  sim.faults.refuse(403, ({ named }) => named, [0, 10_000]);
  storm(sim, { window: [0, 8000] });
  storm(sim, { window: [70_000, 75_000] });
  await serve(sim, WATCH_OVERLOAD, 80_000);
  const narrow = sim.requests.filter(({ at, named }) => at > MINUTE && named);
  expect(new Set(narrow.map(({ kind, query }) => (query.detailed ? "on threads" : kind)))).toEqual(
    new Set(["list", "stats", "on threads"]),
  );
});
