// SEEDS=10000 tries more scenarios. FIRST_SEED=123 SEEDS=1 plays one again.
import { testProperties } from "./properties.js";
import { ENDS_WITHIN_MS, play, scenarioOf } from "./simulator/flood.js";

/** The searches that queued behind a flood's last are still there for a moment. */
const DRAIN_MS = 2000;
const isCancelled = ({ cancelsSent }) => cancelsSent.length > 0;
const ofRole = ({ searches }, role) => searches.filter(({ spec }) => spec.role === role);
const cancelTimes = ({ searches }) => searches.flatMap(({ cancelsSent }) => cancelsSent[0]?.at ?? []);
const faultsEnd = ({ scenario }) => Math.max(0, ...scenario.faults.map(({ window }) => window[1]));
const told = ({ spec, bornAt, cancelsSent: [{ at, heldMs }] }) =>
  `A ${spec.role} search from ${bornAt} was cancelled at ${at}, after ${heldMs} ms on a thread`;

function spares(role) {
  return (run, check) => {
    // On a node whose work has slowed, no search is light any more.
    if (run.scenario.story === "sick") return;
    const kind = run.searches.some(isCancelled) ? "while shedding" : "otherwise";
    for (const search of ofRole(run, role)) check(kind, !isCancelled(search), () => told(search));
  };
}

function cancelsNothingIn(...stories) {
  return ({ scenario: { story }, searches }, check) => {
    const cancelled = searches.find(isCancelled);
    if (stories.includes(story)) check(story, !cancelled, () => told(cancelled));
  };
}

testProperties(
  {
    "sheds no light search": { least: { "while shedding": 8 }, test: spares("light") },
    "spares another caller's slow search": { least: { "while shedding": 0.1 }, test: spares("bystander") },
    "has nobody pay for a spared flood": { least: { spared: 0.1 }, test: cancelsNothingIn("spared") },
    "leaves alone a burst, and traffic that all costs the same": {
      least: { burst: 0.05, uniform: 0.05 },
      test: cancelsNothingIn("burst", "uniform"),
    },

    "begins only once a light search has waited for longer than the limit": {
      least: { begun: 0.25 },
      test(run, check) {
        const firstAt = Math.min(...cancelTimes(run));
        const hadWaited = ({ bornAt, endedAt = firstAt, heldMs }) =>
          Math.min(endedAt, firstAt) - bornAt - (endedAt < firstAt ? heldMs : 0) > run.scenario.maxWaitMs;
        if (Number.isFinite(firstAt))
          check("begun", ofRole(run, "light").some(hadWaited), () => `It began at ${firstAt}`);
      },
    },

    "ends within 10 s of the excess": {
      least: { ended: 0.02 },
      test(run, check) {
        if (run.scenario.story !== "ending" || !run.searches.some(isCancelled)) return;
        // What the flood left in the queue or on the threads is still its excess.
        const flood = ofRole(run, "heavy").filter(({ bornAt }) => bornAt < run.excessEndsAt);
        const clearAt = DRAIN_MS + Math.max(...flood.map(({ endedAt = Number.POSITIVE_INFINITY }) => endedAt));
        const overAt = Math.max(run.excessEndsAt, faultsEnd(run)) + ENDS_WITHIN_MS;
        const late = run.searches.find(({ bornAt, cancelsSent }) => bornAt > clearAt && cancelsSent[0]?.at > overAt);
        check("ended", !late, () => told(late));
      },
    },

    "backs off on a node whose work has slowed, and says so": {
      least: { sick: 0.02 },
      test(run, check) {
        if (run.scenario.story !== "sick") return;
        const { metrics, warnings } = run.invocation;
        // A node that was out of sight is judged anew, and so may have its 10 s too late for the warning.
        const times = run.searches.flatMap(({ cancelsSent: [sent] }) =>
          sent?.invocation === run.invocation && sent.at > faultsEnd(run) ? sent.at : [],
        );
        const isTrying = Math.min(...times) > run.untilMs - 11_000 && times.length > 0;
        const shedForMs = Math.max(...times) - Math.min(...times);
        const isWarned = warnings.some(({ waitMs }) => waitMs > run.scenario.maxWaitMs);
        const isSaid = metrics.OverloadedSeconds > 0 && (isWarned || isTrying);
        check(
          "sick",
          isSaid && !(shedForMs > 11_000),
          () => `It shed for ${shedForMs} ms: ${JSON.stringify(warnings)}`,
        );
      },
    },
  },
  {
    scenarioOf,
    play,
    seeds: 150,
    hardSeeds: [661, 1741, 1853, 1878, 2348, 2781, 3442, 4277, 5492, 6097, 6154, 6256, 8004],
  },
);
