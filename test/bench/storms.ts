import { ES_8, OS_2 } from "../rig/releases.js";
import { startServer } from "../rig/server.js";
import { FOUR_THREADS, PROMPT_MS, STORM_INDEX, stormSearches } from "../rig/storm.js";
import { every, fullHits } from "../rig/workload.js";
import { BOTH_LIMITS, reaper, watching } from "./defences.js";
import { withServers } from "./servers.js";
import { insist, median, percent, percentile, round } from "./stats.js";
import { dump, isPicked } from "./tuning.js";
import { atLeast, runRow } from "./weather.js";

export { weather } from "./weather.js";

const COLUMNS = ["Answered", "Within 1 s", "p95", "Cancelled", "Harmless search"];
const PASS_AT_MS = 60_000;
const WATCH = watching(BOTH_LIMITS);
const AT_TWO = { name: "**search-reaper, watching**", defence: WATCH };
const AT_FIVE = { name: "Watching, 5 runaways a second", defence: WATCH, runaways: 5 };
const LOOKALIKES = { name: "Watching, with lookalikes", defence: WATCH, fifth: "lookalike" };
const SMALLEST = { name: "Watching with 256 MB", defence: watching(BOTH_LIMITS, { memoryMb: 256, cpuShare: true }) };
const LATE_PASS = {
  name: "One pass a minute, which comes 60 s into a storm of 80 s",
  defence: reaper(BOTH_LIMITS, { firstAfterMs: PASS_AT_MS }),
  seconds: 80,
  patienceMs: 10_000,
};
const TRAFFIC = { name: "Plain traffic, at twice what the server can take" };

export const onStormServer = (release, work) =>
  withServers(startServer(release, { settings: FOUR_THREADS }), STORM_INDEX, async (rig) => {
    // So that the first storm does not meet code that Java has yet to compile.
    const searches = stormSearches(rig.workload);
    await every(40, 100, (n) => [searches.plain, searches.namesake, searches.plain, searches.plain][n % 4]());
    for (let n = 0; n < 3; n++) await searches.lookalike();
    return work(rig);
  });

/** Ordinary searches, each needing most of the overload limit on a busy server, at twice the rate that it can take. */
async function twiceTheTraffic({ workload, reap }) {
  const searches = stormSearches(workload);
  const send = () => searches.slow(0.25);
  const timeOf = async (count) => {
    const startedAt = performance.now();
    await every(0, count, send);
    return performance.now() - startedAt;
  };
  const intervalMs = (await timeOf(12)) / 12 / 2;
  const aloneMs = median([await timeOf(1), await timeOf(1), await timeOf(1)]);
  const reaping = reap({ ...BOTH_LIMITS, REAPER_WATCH: "true" }, 30_000);
  const answers = await every(intervalMs, Math.round(12_000 / intervalMs), send);
  const { audit, metrics } = await reaping;
  dump({ name: TRAFFIC.name, intervalMs, audit });
  insist(metrics.OverloadedSeconds > 10, "the traffic did not overload the server");
  const answered = answers.filter((answer) => fullHits(answer) !== undefined).length;
  const repeats = audit.filter(({ cause }) => cause === "repeat").length;
  const figure = `${answered} of ${answers.length} answered, ${audit.length} cancelled, ${repeats} of them as repeats`;
  return [`${TRAFFIC.name}, of searches that take ${round(aloneMs)} ms alone`, figure, audit.length === 0];
}

function cells({ quick, sent, answered, promptly, cancelled, isWhole }) {
  const p95 = percentile(
    quick.map(({ fate, tookMs }) => (fate === "answered" ? tookMs : Infinity)),
    0.95,
  );
  const times = [percent(answered / sent), percent(promptly / sent), p95 < Infinity ? `${round(p95 / 1000)} s` : "-"];
  return [...times, cancelled, isWhole ? "whole" : "cancelled"];
}

/** From the pass's start until the last quick search that had to wait has ended. */
function relief({ quick }) {
  const ends = quick.filter(({ tookMs }) => tookMs > PROMPT_MS).map(({ atMs, tookMs }) => atMs + tookMs);
  return [`${LATE_PASS.name}: relief after it`, `${round((Math.max(...ends) - PASS_AT_MS) / 1000)} s`];
}

async function measure(rig, rows) {
  const runs = new Map();
  for (const row of rows.filter((row) => row !== TRAFFIC)) {
    const { name, defence, ...load } = row;
    runs.set(row, await runRow(rig, name, defence, load, cells));
  }
  const traffic = rows.includes(TRAFFIC) ? [await twiceTheTraffic(rig)] : [];
  const of = (...some) => some.flatMap((row) => runs.get(row) ?? []);
  const harmed = of(...rows).filter(({ isWhole }) => !isWhole).length;
  return {
    title: `A storm on ${rig.server.release.name}`,
    columns: COLUMNS,
    rows: of(...rows).map(({ row }) => row),
    facts: [...of(LATE_PASS).map(relief), ...traffic.map((target) => target.slice(0, 2))],
    targets: [
      ...atLeast("99.5% answered, at 2 and at 5 runaways a second", 0.995, "answered", of(AT_TWO, AT_FIVE)),
      ...atLeast("95% within 1 s, at 2 a second", 0.95, "promptly", of(AT_TWO)),
      ...atLeast("95% within 1 s, at 5 a second", 0.95, "promptly", of(AT_FIVE)),
      ...atLeast("90% within 1 s, with lookalikes", 0.9, "promptly", of(LOOKALIKES)),
      ["The harmless search is never cancelled", `${harmed} of ${runs.size}`, harmed === 0],
      ...traffic,
    ],
  };
}

const benchmark = (release, rows) => () => {
  const picked = rows.filter(({ name }) => isPicked(release, name));
  return picked.length > 0 ? onStormServer(release, (rig) => measure(rig, picked)) : undefined;
};

export const stormOnOpenSearch = benchmark(OS_2, [AT_TWO, AT_FIVE, LOOKALIKES, SMALLEST, LATE_PASS, TRAFFIC]);
export const stormOn8 = benchmark(ES_8, [AT_TWO, LOOKALIKES, TRAFFIC]);
