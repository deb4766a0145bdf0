import { setTimeout as sleep } from "node:timers/promises";
import { fieldTraffic } from "../rig/field-traffic.js";
import { arrivalsOf, capacityOf, exportTwice, PANELS } from "../rig/floods.js";
import { startHotAndCool, startLogServer } from "../rig/log-server.js";
import { ES_8, OS_2 } from "../rig/releases.js";
import { STARTER } from "../rig/starter.js";
import { PROMPT_MS } from "../rig/storm.js";
import { Workload } from "../rig/workload.js";
import { BOTH_LIMITS, HANDOVERS, handingOver, none, tunedBackpressure, watching } from "./defences.js";
import { COLUMNS, cells, fromFifthSecond, sizer } from "./kinds.js";
import { percent, round } from "./stats.js";
import { isPicked, shortened } from "./tuning.js";
import { atLeast, runRow } from "./weather.js";

const SECONDS = 25;
const UNTAGGED_TOO = { ...BOTH_LIMITS, REAPER_UNTAGGED_LIMIT: "30s", REAPER_UNTAGGED_OVERLOAD_LIMIT: "1s" };

/** `times` is the heavy searches' rate, as a share of the node's capacity. Without it, `runaways` come each second. */
const row = (group, storm, detail, options) => ({
  group,
  storm,
  name: detail ? `${storm}, ${detail}` : storm,
  defence: watching(STARTER),
  seconds: SECONDS,
  patienceMs: 10_000,
  ...options,
});
const flood = (detail, options) => row("storm", "Flood", detail, { times: 1.5, share: 0.7, ...options });
const dashboard = (detail, options) =>
  row("storm", "Dashboard", detail, { times: 1.5, atOnce: PANELS, share: 0.4, ...options });
const rivals = (detail, defence) =>
  [flood, dashboard].map((make) => make(detail, { group: "rival", defence, patienceMs: 5000 }));

/** A server gets quicker for some minutes, so the rows that go by its capacity come after the rest. */
const ROWS = [
  ...["Range", "Tenant", "Wildcard", "Retry", "Assorted"].map((storm) => row("storm", storm, "", { seconds: 20 })),
  ...["Borderline", "Borderline alone"].map((storm) => row("storm", storm, "3 a second", { runaways: 3 })),
  flood(""),
  dashboard(""),
  row("storm", "Msearches", "retried twice", { times: 1.5 }),
  flood("with two exports", { share: undefined, exports: true }),
  row("alone", "Dashboard", "opened once", { times: 0.01, atOnce: PANELS, seconds: 12 }),
  row("alone", "Flood", "with no light search", { times: 1.5, seconds: 12, hasHealthy: false }),
  row("alone", "Flood", "at random, to 70% of capacity in all", { times: 0.6, isRandom: true }),
  ...rivals("with an overload limit of 1 s alone", watching(UNTAGGED_TOO)),
];
const ON_OPENSEARCH = [
  ...rivals("with tuned backpressure alone", tunedBackpressure),
  ...[1024, 256].map((memoryMb) =>
    flood(`with ${memoryMb.toLocaleString("en")} MB and its share of a core`, {
      group: "tried",
      defence: watching(STARTER, { memoryMb, cpuShare: true }),
    }),
  ),
  row("tried", "Merging", "3 a second", { runaways: 3, seconds: 20 }),
  flood("across five invocations", { group: "handover", defence: handingOver(STARTER), seconds: HANDOVERS.seconds }),
  row("rival", "Long lists", "2 a second, with no defence", { seconds: 15, defence: none }),
  row("tried", "Long lists", "2 a second", { seconds: 15 }),
];
const TWO_NODES = [flood("on two nodes of which one is hot", { share: undefined, index: "logs,cool" })];

/** Of the heavy searches that were answered while the storm lasted, as a share of what the node can serve in that time. */
function heavyShare({ runaways, capacity, seconds }) {
  const answered = runaways.filter(({ fate, atMs, tookMs }) => fate === "answered" && atMs + tookMs <= 1000 * seconds);
  return answered.length / (capacity * seconds);
}

function floodCells(run) {
  const { runaways, sentHeavy, capacity } = run;
  const count = (holds) => runaways.filter(holds).length;
  const share = capacity ? ` (${Math.round(100 * heavyShare(run))}%)` : "";
  return [
    ...(run.sent > 0 ? cells(run) : ["-", "-", "-", "-"]),
    `${count(({ fate }) => fate === "answered")} of ${sentHeavy}${share}`,
    count(({ fate }) => fate === "cancelled"),
    count(({ isPartial }) => isPartial),
  ];
}

/** For how long healthy searches were late after each handover. Ten are sent a second. */
function handoverCosts({ quick }) {
  return HANDOVERS.invocations.slice(1).map(({ is, atMs, gapMs = 0 }) => {
    const after = quick.filter((one) => one.atMs >= atMs - gapMs - 2000 && one.atMs < atMs + 10_000);
    return [is, after.filter(({ fate, tookMs }) => fate !== "answered" || tookMs > PROMPT_MS).length / 10];
  });
}

function targetsOf(runs) {
  const of = (...groups) => runs.filter(({ group }) => groups.includes(group));
  const none = (words, count) => [words, `${count} cancelled`, count === 0];
  const sum = (some, countOf) => some.reduce((total, run) => total + countOf(run), 0);
  const cancelledHeavy = ({ runaways }) => runaways.filter(({ fate }) => fate === "cancelled").length;
  return [
    none(
      "No healthy search cancelled",
      sum(of("storm", "alone", "tried", "handover"), (run) => run.cancelled),
    ),
    none("Nothing cancelled where it is to be left alone", sum(of("alone"), cancelledHeavy)),
    ...of("storm").flatMap((run) => [
      ...atLeast(`${run.name}: all answered`, 1, "answered", [run]),
      ...atLeast(`${run.name}: 97% within 1 s from the fifth second on`, 0.97, "promptly", [fromFifthSecond(run)]),
      ...(run.share
        ? [[`${run.name}: ${percent(run.share)} of heavy work`, percent(heavyShare(run)), heavyShare(run) >= run.share]]
        : []),
    ]),
    ...of("handover")
      .flatMap(handoverCosts)
      .map(([is, seconds]) => [`Under 2 s for ${is}`, `${seconds} s`, seconds < 2]),
  ];
}

async function runRows(start, rows, facts) {
  if (rows.length === 0) return [];
  const server = await start();
  const [workload, runs, capacities] = [new Workload(server), [], new Map()];
  const sizeOf = sizer(workload, facts);
  try {
    for (const { group, storm, name, defence, times, share, exports, index, ...load } of rows) {
      const { kind, size } = await sizeOf(storm);
      if (times && !capacities.has(storm)) {
        capacities.set(storm, await capacityOf(workload, kind, size));
        facts.push([`${storm}: what the node can serve`, `${round(capacities.get(storm))} a second`]);
      }
      const [capacity, seconds] = [times && capacities.get(storm), shortened(load.seconds)];
      const arrivals = arrivalsOf(times ? times * capacity : (load.runaways ?? 2), seconds, load);
      const traffic = fieldTraffic(workload, kind, size, { index });
      const about = { group, name, share, capacity, seconds, sentHeavy: arrivals.length };
      const exporting = exports && sleep(7000).then(() => exportTwice(workload));
      const options = { ...load, arrivals, traffic, alongside: exporting };
      const run = await runRow({ server, workload }, name, defence, options, (one) => floodCells({ ...one, ...about }));
      runs.push({ ...run, ...about });
      const { expected, got } = (await exporting) || {};
      if (got)
        facts.push(["Documents exported, by a scroll and by a point in time", `${got.join(" and ")} of ${expected}`]);
      if (group !== "handover") continue;
      facts.push(...handoverCosts(run).map(([is, cost]) => [`Late after ${is}`, `${cost} s`]));
      const peakMb = Math.max(...run.log.flatMap((line) => line.peakMb ?? []));
      facts.push(["Peak memory in those five invocations", `${round(peakMb)} of 256 MB`]);
    }
  } finally {
    await server.stop();
  }
  return runs;
}

async function measure(release, rows) {
  const pick = (some) => some.filter(({ name }) => isPicked(release, name));
  const facts = [];
  const runs = [
    // Long lists that wait in the queue would fill a smaller heap.
    ...(await runRows(() => startLogServer(release, { heapMb: 8192 }), pick(rows), facts)),
    ...(await runRows(() => startHotAndCool(release), pick(TWO_NODES), [])),
  ];
  return {
    title: `The wait limit on ${release.name}`,
    columns: [...COLUMNS, "Heavy ones answered", "Heavy ones cancelled", "Partial answers"],
    rows: runs.map((run) => run.row),
    facts,
    targets: targetsOf(runs),
  };
}

export const floodsOnOpenSearch = () => measure(OS_2, [...ROWS, ...ON_OPENSEARCH]);
export const floodsOn8 = () => measure(ES_8, ROWS);
