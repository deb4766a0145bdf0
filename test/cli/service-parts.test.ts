import { describe, expect, it } from "vitest";
import { readAddress } from "../../cli/service/listener.js";
import { Metrics } from "../../cli/service/metrics.js";
import { Minutes } from "../../cli/service/minutes.js";
import { Peak } from "../../cli/service/peak.js";
import { Sight } from "../../cli/service/sight.js";
import { readSettings } from "../../functions/reaper/index.js";
import { STARTER } from "../settings/starter.js";

const live = (env) => ({ current: readSettings(env, { cluster: false }), isValid: true, onChange() {} });
const LISTED = { is: "listed", listing: { silentNodes: [], unreadable: [] } };
const failed = (what, node) => ({ is: "failed", what, node, error: new Error("no") });
const load = (at, nodes = 0, more = {}) => ({
  is: "load",
  load: { at, nodesOverloaded: nodes, waiting: 0, longestWaitMs: 0, ...more },
});

describe("--listen", () => {
  it.each([
    ["9464", "127.0.0.1"],
    ["0.0.0.0:9464", "0.0.0.0"],
    ["localhost:9464", "localhost"],
    ["[::1]:9464", "::1"],
    ["*:9464", undefined],
  ])("reads %s", (text, host) => expect(readAddress(text)).toEqual({ host, port: 9464 }));

  it.each([":9464", "::1:9464", "localhost", "65536", "[host]:1", "http://localhost:9464"])("refuses %s", (text) =>
    expect(() => readAddress(text)).toThrow("is not HOST:PORT"),
  );
});

describe("the reaper's sight", () => {
  it("is lost when listings hang, and not for one node or one description", () => {
    const sight = new Sight(false);
    for (const event of [LISTED, failed("listing", "n2"), failed("description")]) sight.take(event, 0);
    expect([sight.blindness(30_000), sight.blindness(30_001)]).toEqual([undefined, expect.stringContaining("30 s")]);
  });

  it("is not restored by the load that follows a failed reading", () => {
    const sight = new Sight(true);
    for (const event of [LISTED, failed("pools"), load(900)]) sight.take(event, 1000);
    expect(sight.blindness(1000)).toContain("thread pools");
    sight.take(load(1500), 1600);
    expect(sight.blindness(1600)).toBeUndefined();
  });
});

it("keeps a gauge's peak for 15 s, and its latest value for ever", () => {
  const peak = new Peak();
  for (const [second, value] of [3, 9, 5, 1].entries()) peak.add(value, second * 1000);
  expect([4000, 16_500, 99_000].map((now) => peak.at(now))).toEqual([9, 5, 1]);
});

it("counts passes, the heap, and only the overload that it saw", async () => {
  const sight = new Sight(true);
  const metrics = new Metrics(live({ REAPER_OVERLOAD_LIMITS: "*=1s" }), sight);
  for (const [now, event] of [
    [0, LISTED],
    [0, load(0, 1)],
    [2000, failed("pools")],
    [2000, load(1500, 1)],
    [9000, load(9000, 0, { heapPercent: 25 })],
    [9000, { is: "minute", failure: new Error("no") }],
  ]) {
    sight.take(event, now);
    metrics.take(event, now);
  }
  expect((await metrics.text(9000)).replaceAll("search_reaper_", "").split("\n")).toEqual(
    expect.arrayContaining([
      "overloaded_seconds_total 1.5",
      "search_heap_ratio 0.25",
      'passes_total{result="failed"} 1',
      'passes_total{result="succeeded"} 0',
    ]),
  );
});

it("counts a node that is overloaded only by its heap", async () => {
  const sight = new Sight(true);
  const metrics = new Metrics(live({ REAPER_OVERLOAD_LIMITS: "*=1s" }), sight);
  for (const event of [LISTED, load(0, 1, { overloaded: [], heap: [{ node: "n1", percent: 30 }] })]) {
    sight.take(event, 0);
    metrics.take(event, 0);
  }
  expect(await metrics.text(0)).toContain("search_reaper_nodes_overloaded 1\n");
});

it("gives the longest wait in seconds, and counts shed searches from zero only with a wait limit", async () => {
  const textFor = (env) => {
    const sight = new Sight(true);
    const metrics = new Metrics(live(env), sight);
    for (const event of [LISTED, load(0, 1, { longestWaitMs: 1250 })]) {
      sight.take(event, 0);
      metrics.take(event, 0);
    }
    return metrics.text(0);
  };
  expect(await textFor(STARTER)).toContain('searches_cancelled_total{rule="(untagged)",cause="wait"} 0\n');
  const without = await textFor({ ...STARTER, REAPER_MAX_WAIT: "" });
  expect(without).toContain("search_reaper_longest_wait_seconds 1.25\n");
  expect(without).not.toContain('cause="wait"');
});

it("counts thread time for 20 callers and the rest together, until one has long been away", async () => {
  const metrics = new Metrics(live(STARTER), new Sight(true));
  const line = (...callers) => ({ seenMs: 10_000, groups: callers.map((caller) => ({ caller, threads: 0.5 })) });
  const series = async () => (await metrics.text(0)).match(/(?<=^search_reaper_thread_seconds_total).*/gm);
  for (let n = 0; n < 30; n++) metrics.takeLoad(line("api", `caller-${n}`), 10_000 * n);
  expect(await series()).toHaveLength(21);
  expect(await series()).toEqual(expect.arrayContaining(['{caller="api"} 150', '{caller="other"} 55']));
  metrics.takeLoad(line("api", 'a "new" one'), 4_000_000);
  expect(await series()).toHaveLength(21);
  expect(await series()).toContain('{caller="a \\"new\\" one"} 5');
});

it("gives a warning once in each minute, and each minute's own failure", () => {
  const said = [];
  const output = { warn: (message) => said.push(message), failure: ({ message }) => said.push(message) };
  const minutes = new Minutes(output, () => 500);
  const minute = { is: "minute", failure: new Error("blind") };
  for (const event of [failed("listing"), failed("listing"), minute, failed("listing"), LISTED]) minutes.take(event);
  expect(minutes.take({ is: "end" }).failure).toBeUndefined();
  expect(said).toEqual(["A listing failed", "blind", "A listing failed", "Listings are answered again"]);
});
