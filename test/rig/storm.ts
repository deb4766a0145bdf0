import { setTimeout as sleep } from "node:timers/promises";
import { every, isPartial, isWhole, slowQuery } from "./workload.js";

/** The servers' own choice on two cores, where most tests give them more. */
export const FOUR_THREADS = { "thread_pool.search.size": 4 };
export const STORM_INDEX = { documents: 400_000, batch: 5000, "merge.policy.segments_per_tier": 1000 };
export const PROMPT_MS = 1000;
const RUNAWAY_SECONDS = 20;
/** A lookalike scores this many documents, where a runaway scores them all. */
const LOOKALIKE_DOCUMENTS = 200;

/** For a storm with a culprit: `reports` sends the runaways, with a new header each time, and others the quick ones. */
export function manyCallers(isRunaway, n) {
  if (isRunaway) return JSON.stringify({ service: "reports", request: n });
  return ["web", "checkout", "web", `${n};kibana:application:discover:new`][n % 4];
}

/** The searches of a storm, by default all from the caller `api`. No two have the same values. */
export function stormSearches(workload, headerFor = () => "api") {
  const path = "/numbers/_search?request_cache=false&allow_partial_search_results=false";
  let sent = 0;
  const send = (query, isRunaway = false) =>
    workload.send(headerFor(isRunaway, sent), path, { size: 1, track_total_hits: true, query });
  const scoring = (functions, documents, isRunaway) => {
    const from = ++sent % 1000;
    return send(
      slowQuery(functions, { query: { range: { n: { gte: from, lt: from + documents } } }, origin: sent }),
      isRunaway,
    );
  };
  const functionsFor = (seconds) => Math.ceil(seconds * workload.functionsPerSecond);
  return {
    slow: (seconds) => scoring(functionsFor(seconds), STORM_INDEX.documents),
    runaway: () => scoring(functionsFor(RUNAWAY_SECONDS), STORM_INDEX.documents, true),
    plain: () => send({ term: { n: ++sent } }),
    /** The runaways' fingerprint, in a small query. */
    namesake: () => scoring(2, LOOKALIKE_DOCUMENTS),
    /** The runaways' fingerprint and their size, but cheap. */
    lookalike: () => scoring(functionsFor(RUNAWAY_SECONDS), LOOKALIKE_DOCUMENTS),
  };
}

function scoringTraffic(workload, fifth, headerFor) {
  const searches = stormSearches(workload, headerFor);
  const isLookalike = (n) => n % 5 === 2;
  return { isLookalike, healthy: (n) => searches[isLookalike(n) ? fifth : "plain"](), runaway: searches.runaway };
}

const fateOf = (answer) => (isWhole(answer) ? "answered" : /cancel/i.test(answer.text) ? "cancelled" : "lost");

/**
 * Ten quick searches a second, while runaways arrive from `calmSeconds` on. `traffic` sends them, by default to `numbers`.
 * Gives each quick one as `{ atMs, tookMs, fate }`: answered, cancelled, or lost if it had no answer `patienceMs` after the storm.
 * `onRunaway` gets the same for each runaway that ends. `arrivals` are their times, if they do not come evenly.
 */
export async function storm(
  workload,
  {
    seconds = 40,
    runaways = 2,
    fifth = "namesake",
    calmSeconds = 0,
    patienceMs = 35_000,
    headerFor,
    traffic = scoringTraffic(workload, fifth, headerFor),
    onRunaway,
    arrivals = Array.from({ length: (seconds - calmSeconds) * runaways }, (_, n) => (1000 * n) / runaways),
    hasHealthy = true,
  } = {},
) {
  const startedAt = performance.now();
  const quick = [];
  const sendQuick = async (n) => {
    const record = { atMs: performance.now() - startedAt, fate: "lost", isLookalike: traffic.isLookalike(n) };
    quick.push(record);
    const answer = await traffic.healthy(n);
    Object.assign(record, { fate: fateOf(answer), tookMs: answer.tookMs });
  };
  const sendRunaway = async (n) => {
    const answer = await traffic.runaway(n);
    onRunaway?.({
      atMs: answer.sentAt - startedAt,
      tookMs: answer.tookMs,
      fate: fateOf(answer),
      isPartial: answer.status === 200 && (answer.body.responses ?? [answer.body]).some(isPartial),
    });
  };
  const sent = [];
  const arriving = sleep(calmSeconds * 1000).then(() =>
    Promise.all(arrivals.map((ms, n) => sleep(ms).then(() => sent.push(sendRunaway(n))))),
  );
  const patience = new AbortController();
  await Promise.race([
    hasHealthy ? every(100, seconds * 10, sendQuick) : arriving.then(() => Promise.all(sent)),
    sleep(seconds * 1000 + patienceMs, undefined, { signal: patience.signal }),
  ]);
  patience.abort();
  await arriving;
  const endMs = performance.now() - startedAt;
  // Copied, so that what the clean-up does to a lost search is not counted.
  return quick.map((record) => ({ tookMs: endMs - record.atMs, ...record }));
}

export function tally(quick) {
  const answered = quick.filter(({ fate }) => fate === "answered");
  return {
    sent: quick.length,
    answered: answered.length,
    promptly: answered.filter(({ tookMs }) => tookMs <= PROMPT_MS).length,
    cancelled: quick.filter(({ fate }) => fate === "cancelled").length,
  };
}
