// Runs storms under the starter policy, and counts what became of their heavy searches too.
import { setTimeout as sleep } from "node:timers/promises";
import { fieldTraffic } from "../rig/field-traffic.js";
import { arrivalsOf, capacityOf, exportTwice } from "../rig/floods.js";
import { STARTER } from "../rig/starter.js";
import { PROMPT_MS, tally } from "../rig/storm.js";
import { Workload } from "../rig/workload.js";
import { HANDOVERS, watching } from "./defences.js";
import { COLUMNS, cells, fromFifthSecond, sizer } from "./kinds.js";
import { percent, round } from "./stats.js";
import { shortened } from "./tuning.js";
import { atLeast, runRow } from "./weather.js";

const SECONDS = 25;

/** `times` is the heavy searches' rate, as a share of the node's capacity. Without it, `runaways` come each second. */
export const row = (group, storm, detail, options) => ({
  group,
  storm,
  name: detail ? `${storm}, ${detail}` : storm,
  defence: watching(STARTER),
  seconds: SECONDS,
  patienceMs: 10_000,
  ...options,
});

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

function whileUnwell({ quick, log }) {
  const spans = Array.from({ length: Math.ceil(quick.at(-1).atMs / 5000) }, (_, n) =>
    quick.filter(({ atMs }) => Math.floor(atMs / 5000) === n),
  );
  const shares = spans.map((span) => percent(tally(span).promptly / span.length));
  const most = (metric) => Math.max(0, ...log.flatMap((line) => line.metrics?.[metric] ?? []));
  return [
    ["With those faults, prompt in each 5 s", shares.join(", ")],
    ["With those faults, `NodesUnreachable`, `SearchesStuck`", `${most("NodesUnreachable")}, ${most("SearchesStuck")}`],
  ];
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

export async function runRows(start, rows, facts) {
  if (rows.length === 0) return [];
  const server = await start();
  const [workload, runs] = [new Workload(server), []];
  let [sizeOf, capacities] = [sizer(workload), new Map()];
  try {
    for (const { group, storm, name, defence, times, share, exports, index, before, meanwhile, ...load } of rows) {
      // A change to the server changes what its searches cost.
      if (before) [sizeOf, capacities] = [sizer(workload), new Map()];
      await before?.(server);
      const { kind, size } = await sizeOf(storm);
      if (times && !capacities.has(storm)) {
        capacities.set(storm, await capacityOf(workload, kind, size));
        console.error(`  ${storm}: the node can serve ${round(capacities.get(storm))} a second`);
      }
      const [capacity, seconds] = [times && capacities.get(storm), shortened(load.seconds)];
      const arrivals = arrivalsOf(times ? times * capacity : (load.runaways ?? 2), seconds, load);
      const traffic = fieldTraffic(workload, kind, size, { index });
      const about = { group, name, share, capacity, seconds, sentHeavy: arrivals.length };
      const exporting = () => sleep(7000).then(() => exportTwice(workload));
      const options = { ...load, arrivals, traffic, alongside: exports ? exporting : meanwhile };
      const run = await runRow({ server, workload }, name, defence, options, (one) => floodCells({ ...one, ...about }));
      runs.push({ ...run, ...about });
      const { expected, got } = run.alongside ?? {};
      if (got)
        facts.push(["Documents exported, by a scroll and by a point in time", `${got.join(" and ")} of ${expected}`]);
      if (meanwhile) facts.push(...whileUnwell(run));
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

export function tableOf(title, runs, facts) {
  return {
    title,
    columns: [...COLUMNS, "Heavy answered", "Heavy cancelled", "Partial"],
    rows: runs.map((run) => run.row),
    facts,
    targets: targetsOf(runs),
  };
}
