import { FOR_EVER, ofKind, simulator } from "./index.js";
import { KNN, lookUp, panel } from "./queries.js";
import { environmentOf } from "./scenario.js";

/** From the end of the last costly search until no cheap one may be cancelled. */
export const AFTERMATH_MS = 10_000;
/** How long cheap searches of the runaways' shape then keep coming. */
const PROBING_MS = 3000;
const WIDE = { shards: 200, workMs: 60 };
const [PANEL, LEDGER, USER] = [panel(), panel({ index: "ledger" }), lookUp(7)];

/**
 * Plays a scenario in three acts: the storm with its faults, the time that the queue takes to clear, and an aftermath
 * of short queues and cheap searches. Each search's `spec.role` is "runaway", "spared" or "cheap".
 */
export async function play(scenario) {
  const sim = simulator({ ...scenario.cluster, ...scenario.link, keepsRequests: false });
  const { clock, cluster, random } = sim;
  const run = { scenario, searches: [], invocations: [], quietAt: quietAt(scenario) };
  const start = (role, tag, workMs, options) => {
    const coordinator = `n${random.between(1, scenario.cluster.nodes)}`;
    run.searches.push(sim.search(tag, workMs, { role, coordinator, ...options }));
  };
  const healthy = () => start("cheap", "api", 10, { description: USER, fetchMs: 2, on: scenario.storm.stormy });
  const traffic = () => {
    healthy();
    if (run.endsAt === undefined) clock.after(random.between(100, 500), traffic);
  };
  traffic();
  startStorm(sim, scenario, start);
  sim.faults.narrowForms = scenario.narrowForms;
  const others = scenario.faults.map((fault) => startFault(sim, environmentOf(scenario), fault));

  run.clearBy = run.quietAt + timeToClearMs(scenario);
  const awaitRelief = () => {
    if (!cluster.hasQueue) run.clearedAt = clock.now();
    else if (mayClear(scenario) && clock.now() < run.clearBy) return clock.after(200, awaitRelief);
    // A runaway that keeps nobody waiting is left alone, and would never end.
    for (const search of cluster.running) if (search.spec.role !== "cheap") search.cancelBy("its client");
    return awaitEnd();
  };
  const awaitEnd = () => {
    if ([...cluster.running].some(({ spec }) => spec.role !== "cheap")) return clock.after(50, awaitEnd);
    run.overAt = clock.now();
    run.endsAt = run.overAt + AFTERMATH_MS + PROBING_MS;
    return startAftermath(sim, run, start);
  };
  sim.at(run.quietAt, awaitRelief);

  const { timeMs, gapMs, coldShare } = scenario.invocations;
  // A pass leaves a calm cluster at once, so it comes far more often here than its schedule would bring it.
  const options = { timeMs, gapMs, everyMs: 3000, isCold: () => random.chance(coldShare) };
  const invoking = sim.reaper(environmentOf(scenario)).invokeWhile(() => !(clock.now() >= run.endsAt), options);
  run.invocations = (await clock.run(Promise.all([invoking, ...others]))).flat().filter(Boolean);
  return run;
}

/** Whether the policy lets the reaper end every runaway, and the servers show enough for it to know them. */
export function mayClear({ policy, storm, spared, cluster }) {
  // No count tells a dfs phase that holds every thread from older searches that merge their results on every thread.
  const isHidden = storm.runaway === "knn" && spared.filter(({ is }) => is === "reduce").length >= cluster.threads;
  // Wide searches that take turns on a single thread may each be seen there too seldom to count, and end by themselves.
  const isDiluted = storm.runaway === "wide" && cluster.threads === 1;
  return !policy.dryRun && policy.maxCancels === 500 && !isHidden && !isDiluted;
}

const quietAt = ({ storm, faults }) => Math.max(storm.window[1], ...faults.map(({ window }) => window[1])) + 1;

/** Enough for every runaway to have its whole limit in turn, after a back-off and a gap between invocations. */
function timeToClearMs({ cluster, link, policy, storm, spared, lookalikes }) {
  const atOnce = storm.runaway === "wide" ? 1 : Math.max(1, Math.floor(cluster.threads / storm.shardsEach));
  const eachMs = 2 * policy.limitMs + cluster.noticeMs + 1000 + 10 * link.latencyMs;
  const othersMs = 2 * spared.reduce((sum, { workMs }) => sum + workMs, 0) + lookalikes.length * policy.limitMs;
  return 15_000 + Math.ceil(storm.count / atOnce) * eachMs + othersMs;
}

function runawayShape({ runaway }, n = 0) {
  if (runaway === "knn") return { description: KNN, slowIn: "dfs" };
  if (runaway === "msearch") return { description: PANEL, partOf: "msearch" };
  return { description: runaway === "assorted" ? panel({ field: `field_${n}` }) : PANEL };
}

export function startStorm({ at, every }, { storm, policy, lookalikes, spared }, start) {
  const shards = (each) => storm.stormy.flatMap((node) => Array(each).fill(node));
  const [workMs, on] =
    storm.runaway === "wide" ? [WIDE.workMs, shards(WIDE.shards)] : [FOR_EVER, shards(storm.shardsEach)];
  const intervalMs = Math.ceil((storm.window[1] - storm.window[0]) / storm.count);
  every(intervalMs, storm.window, (n) => start("runaway", "api", workMs, { ...runawayShape(storm, n), on }));
  for (const { atMs, share } of lookalikes)
    at(atMs, () => start("cheap", "api", share * policy.limitMs, { ...runawayShape(storm), on: shards(1) }));
  for (const { is, atMs, workMs } of spared) {
    const options = { description: PANEL, on: shards(Math.min(2, storm.shardsEach)) };
    const starts = {
      never: () => start("spared", "billing", workMs, options),
      uncovered: () => start("spared", "web", workMs, options),
      untagged: () => start("spared", undefined, workMs, options),
      job: () => start("spared", "api", workMs, { ...options, partOf: "job" }),
      reduce: () => start("spared", "web", 1, { ...options, reduceMs: workMs, coordinator: storm.stormy[0] }),
      "protected index": () =>
        start(policy.protectsIndex ? "spared" : "runaway", "api", workMs, { ...options, description: LEDGER }),
    };
    at(atMs, starts[is]);
  }
}

/** Returns the invocation of a second reaper, if that is the fault. */
export function startFault(sim, env, { is, node, kind, ms, window }) {
  const { faults, clock, cluster, random } = sim;
  const hangUp = () => random.pick([...cluster.running])?.cancelBy("its client");
  const invokeAnother = () => sim.reaper(env, "another reaper").invoke(window[1] - window[0] + 2000);
  if (is === "second reaper") return clock.sleep(window[0]).then(invokeAnother);
  const starts = {
    delay: () => faults.delay(ms, window),
    slow: () => faults.slow(node, ms, window),
    silence: () => faults.silence(node, window),
    pause: () => faults.pause(node, window),
    429: () => faults.refuse(429, ofKind(kind), window),
    omit: () => faults.omit(node, ofKind(kind === "list" ? "list" : "stats"), window),
    descriptions: () => faults.refuse(500, ofKind("get"), window),
    "hang-ups": () => sim.every(400, window, hangUp),
  };
  starts[is]();
  return undefined;
}

/** Short queues keep the nodes overloaded now and then. The lookalikes come only once no cheap search may be cancelled. */
function startAftermath({ every, random }, { scenario: { cluster, policy, storm }, overAt, endsAt }, start) {
  const on = storm.stormy;
  const shortQueue = () => {
    for (let n = 0; n <= cluster.threads; n++) start("cheap", "api", 280, { description: USER, on });
  };
  const lookalike = () =>
    start("cheap", "api", random.pick([0.02, 0.3, 0.6, 0.9]) * policy.limitMs, { ...runawayShape(storm), on });
  every(3300, [overAt + 100, endsAt], shortQueue);
  every(700, [overAt + AFTERMATH_MS, endsAt], lookalike);
}
