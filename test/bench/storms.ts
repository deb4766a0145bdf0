import { setTimeout as sleep } from "node:timers/promises";
import { ES_7_5, ES_8, OS_2 } from "../rig/releases.js";
import { startServer } from "../rig/server.js";
import { FOUR_THREADS, PROMPT_MS, STORM_INDEX, storm, stormSearches, tally } from "../rig/storm.js";
import { every, fullHits } from "../rig/workload.js";
import { chart } from "./chart.js";
import * as defences from "./defences.js";
import { withServers } from "./servers.js";
import { insist, percent, percentile, round } from "./stats.js";

const { AGE_LIMIT, BOTH_LIMITS, none, reaper, watching } = defences;
const OURS = watching(BOTH_LIMITS);
const HARMLESS_SECONDS = 4;
const COLUMNS = ["Answered", "Within 1 s", "p95", "Cancelled", "Harmless search"];

export const onStormServer = (release, work) =>
  withServers(startServer(release, { settings: FOUR_THREADS }), STORM_INDEX, async (rig) => {
    // So that the first storm does not meet code that Java has yet to compile.
    const searches = stormSearches(rig.workload);
    await every(40, 100, (n) => [searches.plain, searches.namesake, searches.plain, searches.plain][n % 4]());
    for (let n = 0; n < 3; n++) await searches.lookalike();
    return work(rig);
  });

/** One harmless slow search on the calm server, and then the storm. */
export async function weather({ server, workload }, defence, load) {
  let begin;
  const switchOff = await defence(server, new Promise((resolve) => (begin = resolve)));
  const isWhole = fullHits(await stormSearches(workload).slow(HARMLESS_SECONDS)) !== undefined;
  // A calm watch reads the pools once a second, and a storm may begin at any point of that second.
  await sleep(Math.random() * 1000);
  begin();
  const quick = await storm(workload, load);
  await switchOff();
  await workload.drain();
  return { quick, isWhole, ...tally(quick) };
}

/** Ordinary searches, each needing about half the overload limit on a thread, at twice the rate that the server can take. */
async function twiceTheTraffic({ workload, reap }) {
  const searches = stormSearches(workload);
  const send = () => searches.slow(0.25);
  const startedAt = performance.now();
  await every(0, 12, send);
  const intervalMs = (performance.now() - startedAt) / 12 / 2;
  const reaping = reap({ ...BOTH_LIMITS, REAPER_WATCH: "true" }, 30_000);
  const answers = await every(intervalMs, Math.round(12_000 / intervalMs), send);
  const { audit, metrics } = await reaping;
  insist(metrics.OverloadedSeconds > 10, "the traffic did not overload the server");
  const answered = answers.filter((answer) => fullHits(answer) !== undefined).length;
  return { cancels: audit.length, words: `${audit.length} cancelled, ${answered} of ${answers.length} answered` };
}

function row([name, { quick, sent, answered, promptly, cancelled, isWhole }]) {
  const p95 = percentile(
    quick.map(({ fate, tookMs }) => (fate === "answered" ? tookMs : Infinity)),
    0.95,
  );
  const cells = [percent(answered / sent), percent(promptly / sent), p95 < Infinity ? `${round(p95 / 1000)} s` : "-"];
  return [name, ...cells, cancelled, isWhole ? "whole" : "cancelled"];
}

async function runAll(rig, arms) {
  const results = [];
  for (const [name, [defence, load]] of Object.entries(arms)) {
    results.push([name, await weather(rig, defence, load)]);
    console.error(`  ${row(results.at(-1)).join(" | ")}`);
  }
  return results;
}

const LOOKALIKES = [OURS, { fifth: "lookalike" }];

async function ourTargets(rig) {
  const results = await runAll(rig, {
    "**search-reaper, watching**": [OURS],
    "The same, 5 runaways a second": [OURS, { runaways: 5 }],
    "The same, 80 s over two invocations": [OURS, { seconds: 80 }],
    "The same, with lookalikes, run 1": LOOKALIKES,
    "The same, with lookalikes, run 2": LOOKALIKES,
    "The same, with lookalikes, run 3": LOOKALIKES,
  });
  const runs = results.map(([, run]) => run);
  const atLeast = (share, field, some) => {
    const worst = Math.min(...some.map((run) => run[field] / run.sent));
    return [`${percent(worst)} at worst`, worst >= share];
  };
  const harmed = runs.filter(({ isWhole }) => !isWhole).length;
  const { cancels, words } = await twiceTheTraffic(rig);
  const targets = [
    ["99.5% answered, at 2 and at 5 runaways a second", ...atLeast(0.995, "answered", runs.slice(0, 3))],
    ["95% within 1 s, at 2 a second, also over two invocations", ...atLeast(0.95, "promptly", [runs[0], runs[2]])],
    ["95% within 1 s, at 5 a second", ...atLeast(0.95, "promptly", [runs[1]])],
    ["98% answered with lookalikes", ...atLeast(0.98, "answered", runs.slice(3))],
    ["The harmless search is never cancelled", `${harmed} of ${runs.length}`, harmed === 0],
    ["No cancel in twice the traffic that the server can take", words, cancels === 0],
  ];
  return { results, targets };
}

const table = (release, results) => ({ title: `A storm on ${release.name}`, columns: COLUMNS, rows: results.map(row) });

const onElasticsearch = (release) => () =>
  onStormServer(release, async (rig) => {
    const { results, targets } = await ourTargets(rig);
    return { ...table(release, [...results, ...(await runAll(rig, { "No defence": [none] }))]), targets };
  });

export const stormOn7 = onElasticsearch(ES_7_5);
export const stormOn8 = onElasticsearch(ES_8);

/** From a pass's start until the last quick search that had to wait has ended. */
function relief([name, { quick }], passAtMs) {
  const late = quick.filter(({ tookMs }) => tookMs > PROMPT_MS);
  return [
    `${name}: relief after it`,
    `${round((Math.max(...late.map((one) => one.atMs + one.tookMs)) - passAtMs) / 1000)} s`,
  ];
}

export async function stormOnOpenSearch() {
  const { results, targets, slower, passes, others } = await onStormServer(OS_2, async (rig) => ({
    ...(await ourTargets(rig)),
    slower: await runAll(rig, {
      "The same, with lookalikes of ten times the work": [OURS, { fifth: "slowLookalike" }],
    }),
    passes: await runAll(rig, {
      "One pass a minute, which comes 20 s into the storm": [reaper(BOTH_LIMITS, { firstAfterMs: 20_000 })],
      "One pass a minute, which comes 60 s into a storm of 80 s": [
        reaper(BOTH_LIMITS, { firstAfterMs: 60_000 }),
        { seconds: 80 },
      ],
    }),
    others: await runAll(rig, {
      "No defence": [none],
      "The age limit alone, watching": [watching(AGE_LIMIT)],
      "`cancel_after_time_interval=30s`": [defences.ownTimer("30s")],
      "`cancel_after_time_interval=2s`": [defences.ownTimer("2s")],
      "Backpressure, enforced as shipped": [defences.backpressure],
      "Backpressure, tuned": [defences.tunedBackpressure],
      "Backpressure, tuned, 5 runaways a second": [defences.tunedBackpressure, { runaways: 5 }],
    }),
  }));
  const panels = {
    "No defence": others[0],
    "A limit on age alone: 30 s": others[1],
    "With an overload limit: 1 s": results[0],
  };
  return {
    ...table(OS_2, [...results, ...slower, ...passes, ...others]),
    facts: [relief(passes[0], 20_000), relief(passes[1], 60_000)],
    targets,
    files: { "storm.svg": chart(Object.entries(panels).map(([title, [, run]]) => ({ title, ...run }))) },
  };
}

export const stormBySize = () =>
  onStormServer(OS_2, async (rig) => {
    const arm = (memoryMb) => [`Watching with ${memoryMb} MB`, [watching(BOTH_LIMITS, { memoryMb, cpuShare: true })]];
    return table(OS_2, await runAll(rig, Object.fromEntries([256, 512, 1024].map(arm))));
  });
