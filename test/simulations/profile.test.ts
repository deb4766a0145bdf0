import { expect, it } from "vitest";
import { Memory } from "../../functions/reaper/index.js";
import { reapWithHistory } from "../../functions/reaper/runs/history.js";
import { FOR_EVER, simulator } from "./simulator/index.js";
import { lookUp, panel } from "./simulator/queries.js";

const MINUTE = [0, 60_000];
const SERVERS = {
  Elasticsearch: {},
  OpenSearch: { openSearch: true },
};

/** One invocation with the profile on. */
async function invoke(sim, env = {}) {
  const reaper = sim.reaper({ REAPER_LIMITS: "*=1h", REAPER_WATCH: "true", REAPER_PROFILE: "true", ...env });
  const [run, lines] = [{ ...reaper.run(), deadline: sim.clock.now() + 69_000 }, []];
  const beside = { cluster: reaper.run().cluster, memory: new Memory() };
  const summary = await sim.clock.run(reapWithHistory(run, beside, (line) => lines.push(line)));
  return { lines, ...summary };
}

const sum = (all, amountOf) => all.reduce((total, one) => total + amountOf(one), 0);
const threadMsOf = (lines, caller) =>
  sum(lines, ({ groups, seenMs }) => sum(groups, (one) => (one.caller === caller ? one.threads * seenMs : 0)));

/** At random, so that no sender keeps step with the samples. `threads` is how many it asks for. */
function send({ at, random, search }, tag, workMs, threads, description) {
  const searches = [];
  for (let ms = 0; ms < MINUTE[1]; ms += (workMs / threads) * -Math.log(1 - random.next()))
    at(ms, () => searches.push(search(tag, workMs, { description })));
  return searches;
}

it.each(Object.keys(SERVERS).flatMap((server) => [0.6, 1.5].map((threads) => [server, 3 * threads])))(
  "puts each share within five points on %s, when %d of four threads are asked for",
  async (server, threads) => {
    const sim = simulator({ threads: 4, cores: 4, keepsRequests: false, ...SERVERS[server] });
    const senders = {
      web: send(sim, "web", 10, threads / 3, lookUp(1)),
      "(untagged)": send(sim, undefined, 200, threads / 3, panel({ hours: 72 })),
      reports: send(sim, "reports", 2000, threads / 3, panel()),
    };
    const { lines } = await invoke(sim);
    const truth = Object.values(senders).map((searches) => sum(searches, ({ heldMs }) => heldMs));
    const seen = Object.keys(senders).map((caller) => threadMsOf(lines, caller));
    const allSeen = sum(lines, (line) => line.threads * line.seenMs);
    const errors = truth.map((ms, n) => Math.abs(ms / sum(truth, Number) - seen[n] / allSeen));
    expect(Math.max(...errors)).toBeLessThan(0.05);
  },
);

it("puts the merging of results down to its search, and not to those that wait behind it", async () => {
  const sim = simulator({ threads: 1 });
  sim.search("reports", 10, { reduceMs: 50_000 });
  sim.every(500, [200, 50_000], () => sim.search("web", 1));
  const [first] = (await invoke(sim)).lines;
  expect(first.groups[0]).toMatchObject({ caller: "reports", threads: 1 });
  expect(threadMsOf([first], "web")).toBe(0);
});

it("writes a line for each 10 s of a watch, even one that would end early, and a shape once", async () => {
  const sim = simulator();
  sim.search("api", FOR_EVER);
  const { lines } = await invoke(sim);
  expect([lines.length, Math.round(sum(lines, ({ spanMs }) => spanMs) / 1000)]).toEqual([6, 60]);
  expect(lines.map(({ groups }) => "shape" in groups[0])).toEqual([true, false, false, false, false, false]);
});

it("writes one line for a pass, which stands for its minute and has its cancels", async () => {
  const sim = simulator();
  sim.search("api", FOR_EVER, { ageMs: 9000 });
  sim.search("billing", FOR_EVER, { ageMs: 9000 });
  const { lines } = await invoke(sim, { REAPER_WATCH: "false", REAPER_LIMITS: "api=1s" });
  expect(lines).toMatchObject([{ spanMs: 60_000, seenMs: 60_000, cancels: 1 }]);
  expect(lines[0].groups).toContainEqual(expect.objectContaining({ caller: "billing", threads: 1 }));
  expect(sim.clock.now()).toBeLessThan(3000);
});

it("marks the time in which a node was unseen, and goes on with the others", async () => {
  const sim = simulator({ nodes: 2 });
  sim.search("api", FOR_EVER);
  sim.faults.pause("n2", [20_000, 40_000]);
  const { lines } = await invoke(sim);
  const unknownMs = sum(lines, ({ spanMs, seenMs, incompleteMs }) => spanMs - seenMs + incompleteMs);
  expect(unknownMs).toBeGreaterThan(17_000);
  expect(unknownMs).toBeLessThan(30_000);
  expect(lines.map(({ threads }) => threads)).toEqual(lines.map(() => 1));
});

it("sums the callers that a line has no room for, and takes no request's id for a caller", async () => {
  const sim = simulator({ threads: 64, cores: 64 });
  for (let n = 0; n < 30; n++) sim.search(`caller-${n}`, FOR_EVER);
  for (let n = 0; n < 5; n++) sim.search(`3f2b8c1e-0000-4000-8000-00000000000${n}`, FOR_EVER);
  const [{ groups, threads }] = (await invoke(sim)).lines;
  expect([threads, groups.length, groups[0], groups[1]]).toMatchObject([
    35,
    19,
    { caller: "(other)", threads: 13 },
    { caller: "*", threads: 5 },
  ]);
});
