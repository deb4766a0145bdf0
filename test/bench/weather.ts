import { setTimeout as sleep } from "node:timers/promises";
import { storm, stormSearches, tally } from "../rig/storm.js";
import { every, isWhole } from "../rig/workload.js";
import { percent } from "./stats.js";
import { dump, shortened } from "./tuning.js";

const HARMLESS_SECONDS = 4;
/** Time for a watch to connect and take its first reading. */
const SETTLING_MS = 500;

/** A storm under one defence. Unless `load` brings its own traffic, one harmless slow search on the calm server comes first. */
export async function weather({ server, workload }, defence, load) {
  let begin;
  const switchOff = await defence(server, new Promise((resolve) => (begin = resolve)));
  const harmless = await (load?.traffic ? sleep(SETTLING_MS) : stormSearches(workload).slow(HARMLESS_SECONDS));
  const lead = 10 * (load?.leadSeconds ?? 0);
  await every(100, lead, (n) => load.traffic.healthy(n));
  // A calm watch reads the pools once a second, and a storm may begin at any point of that second.
  await sleep(Math.random() * 1000);
  begin();
  const startedAt = new Date();
  const alongside = load?.alongside?.(server);
  const runaways = [];
  const quick = await storm(workload, { ...load, onRunaway: (one) => runaways.push(one) });
  await alongside;
  const ended = [...runaways];
  const log = await switchOff();
  // One request for all, since a lost storm leaves over a thousand tasks.
  await server.request("POST", "/_tasks/_cancel?actions=indices:data/read/*");
  await workload.drain();
  return {
    startedAt,
    quick,
    alongside: await alongside,
    runaways: ended,
    log,
    isWhole: harmless && isWhole(harmless),
    ...tally(quick),
  };
}

/** Runs a row's storm, and shows the row at once, since a whole table takes many minutes. */
export async function runRow(rig, name, defence, { seconds = 40, ...load }, cells) {
  const run = await weather(rig, defence, { ...load, seconds: shortened(seconds) });
  const row = [name, ...cells(run)];
  console.error(`  ${rig.server.release.name}: ${row.join(" | ")}`);
  dump({ server: rig.server.release.name, name, ...run });
  return { ...run, row };
}

/** The target that every run has `share` in `field`, or none if those rows were not run. */
export function atLeast(words, share, field, runs) {
  const worst = Math.min(...runs.map((run) => run[field] / run.sent));
  return runs.length > 0 ? [[words, `${percent(worst)}${runs.length > 1 ? " at worst" : ""}`, worst >= share]] : [];
}
