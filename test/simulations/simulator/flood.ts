import { STARTER } from "../../rig/starter.js";
import { FOR_EVER, simulator } from "./index.js";
import { startFault } from "./play.js";
import { lookUp, panel } from "./queries.js";
import { seeded } from "./random.js";
import { faultOf } from "./scenario.js";

const STORIES = ["flood", "flood", "flood", "flood", "flood", "spared", "spared", "steady", "uniform", "burst"];
/** These take far longer to play. */
const LONG_STORIES = ["ending", "sick"];
const FLOOD_MS = 7000;
export const ENDS_WITHIN_MS = 10_000;
const RULES = [{ name: "kept", caller: "kept", shed: false }];

/** What arrives, a wait limit and faults, as plain data that a failure can print. */
export function scenarioOf(seed) {
  const { pick, between, chance } = seeded(seed);
  const several = (most, make) => Array.from({ length: between(0, most) }, make);
  const story = pick(chance(0.1) ? LONG_STORIES : STORIES);
  const [threads, cores] = pick([
    [2, 2],
    [4, 2],
    [4, 2],
    [4, 4],
    [7, 4],
  ]);
  const nodes = pick([1, 1, 1, 2]);
  return {
    story,
    cluster: { seed, nodes, threads, cores, noticeMs: pick([0, 50, 300]), openSearch: chance(0.3) },
    link: { latencyMs: pick([2, 10, 10, 50, 200]), jitter: pick([0, 0.2, 0.8]) },
    maxWaitMs: pick([250, 500, 500, 1000]),
    heavy: {
      is: pick(["panel", "panel", "panel", "msearch", "dashboard", "facets", "runaway"]),
      workMs: pick([300, 500, 900]),
      times: pick([1.5, 2, 3]),
      from: pick(["api", "reports", "nobody", "request ids"]),
      sparedAs: pick(["never", "kept", "export"]),
    },
    bystanderAtMs: chance(0.5) && between(500, 5000),
    faults: several(2, () => faultOf({ pick }, between(0, FLOOD_MS), () => `n${between(1, nodes)}`)),
  };
}

/** Each search's `spec.role` is "light", "heavy", "bystander" or "spared". */
export async function play(scenario) {
  const { story, cluster, heavy, bystanderAtMs } = scenario;
  const sim = simulator({ ...cluster, ...scenario.link, keepsRequests: false });
  const { random, every, at } = sim;
  const untilMs = { ending: FLOOD_MS + ENDS_WITHIN_MS + 3000, sick: 24_000 }[story] ?? FLOOD_MS;
  const run = { scenario, searches: [], excessEndsAt: FLOOD_MS, untilMs };
  const start = (role, tag, workMs, options) => {
    const coordinator = `n${random.between(1, cluster.nodes)}`;
    run.searches.push(sim.search(tag, workMs, { role, coordinator, on: ["n1", "n1"], ...options }));
  };
  const light = (n) =>
    n % 3 > 0 || story === "sick"
      ? start("light", "api", 5, { description: lookUp(n), fetchMs: 1 })
      : start("light", "api", 12, { description: panel({ hours: 1 }) });
  const isAssorted = heavy.is === "facets" || heavy.is === "dashboard" || story === "burst";
  const specOf = (n) => ({
    description: panel({ hours: 72, field: `f${"x".repeat(isAssorted ? n % (heavy.is === "facets" ? 90 : 8) : 0)}` }),
    partOf: heavy.is === "msearch" ? "msearch" : undefined,
  });
  const tagOf = (n) => ({ nobody: undefined, "request ids": `id-${n}`, api: "api", reports: "reports" })[heavy.from];
  const workMs = () => heavy.workMs * (0.8 + 0.4 * random.next());
  const one = (n) => start("heavy", tagOf(n), workMs(), specOf(n));
  const endless = (n) => start("heavy", tagOf(n), FOR_EVER, specOf(n));
  const spared = () => {
    const tag = { never: "kibana:task manager", kept: "kept", export: "api" }[heavy.sparedAs];
    const scroll = heavy.sparedAs === "export" ? "scroll[1m], " : "";
    start("spared", tag, workMs(), { description: panel({ hours: 72 }).replace("source[", `${scroll}source[`) });
  };
  /** At `times` what the node can serve. */
  const arrive = (times, window, send, atOnce = 1) =>
    every((atOnce * 2 * heavy.workMs) / cluster.cores / times, window, (n) => {
      for (let m = 0; m < atOnce; m++) send(n * atOnce + m);
    });
  const flood = () =>
    arrive(heavy.times, [0, FLOOD_MS], heavy.is === "runaway" ? endless : one, heavy.is === "dashboard" ? 8 : 1);

  if (story !== "uniform") every(200, [30, untilMs], light);
  const stories = {
    flood,
    ending: () => [flood(), arrive(0.4, [FLOOD_MS, untilMs], one)],
    spared: () => [arrive(heavy.times, [0, untilMs], spared), arrive(0.3, [100, untilMs], one)],
    steady: () => arrive(0.6, [0, untilMs], one),
    uniform: () => arrive(heavy.times, [0, untilMs], one),
    burst: () => arrive(0.001, [500, untilMs], one, 6),
    sick: () => [arrive(0.3, [0, untilMs], one), sim.faults.sicken("n1", 40 * cluster.cores, 2000)],
  };
  stories[story]();
  // It looks just like the flood, and is slower still.
  if (bystanderAtMs && story === "flood") at(bystanderAtMs, () => start("bystander", "finance", 1500, specOf(0)));

  const env = { ...STARTER, REAPER_MAX_WAIT: `${scenario.maxWaitMs}ms`, REAPER_RULES: JSON.stringify(RULES) };
  const others = scenario.faults.map((fault) => startFault(sim, env, fault));
  [run.invocation] = await sim.clock.run(Promise.all([sim.reaper(env).invoke(untilMs + 4500), ...others]));
  return run;
}
