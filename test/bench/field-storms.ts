import { addTenant, fieldTraffic } from "../rig/field-traffic.js";
import { startLogServer } from "../rig/log-server.js";
import { ES_7_5, ES_8, OS_2 } from "../rig/releases.js";
import { Workload } from "../rig/workload.js";
import { chart } from "./chart.js";
import { BOTH_LIMITS, none, onSight, reaper, tunedBackpressure, watching } from "./defences.js";
import { COLUMNS, cells, fromFifthSecond, sizer } from "./kinds.js";
import { round } from "./stats.js";
import { isPicked, isTuning } from "./tuning.js";
import { atLeast, runRow } from "./weather.js";

const WATCH = watching(BOTH_LIMITS);
const UNTAGGED_TOO = watching({ ...BOTH_LIMITS, REAPER_UNTAGGED_LIMIT: "30s", REAPER_UNTAGGED_OVERLOAD_LIMIT: "1s" });

/** A row of a table. Its `group` says which targets it counts for. */
const row = (group, storm, detail, options = {}) => ({
  group,
  storm,
  name: detail ? `${storm}, ${detail}` : storm,
  defence: WATCH,
  patienceMs: 15_000,
  ...options,
});
const main = (storm) => row("main", storm);
const LATE = row("late", "Tenant", "healthy ones of its shape from 10 s on", { seconds: 20, lookalikesFromSecond: 10 });
const RANGE_AT_FIVE = row("main", "Range", "5 runaways a second", { runaways: 5 });
const FOUR = ["Range", "Tenant", "Wildcard", "Retry"];
/** It adds to the data, so it comes last. */
const NEIGHBOUR = row("neighbour", "Tenant", "beside a mid-sized tenant", { neighbourMs: 400 });
const rival = (detail, defence, options) => row("rival", "Range", detail, { defence, patienceMs: 5000, ...options });
const NO_DEFENCE = rival("no defence", none);
/** A storm begins, on average, half a minute before the next pass. */
const ONE_PASS = rival("one pass a minute, which comes 30 s in", reaper(BOTH_LIMITS, { firstAfterMs: 30_000 }), {
  patienceMs: 15_000,
});
const RIVALS = [
  ONE_PASS,
  rival("tuned backpressure", tunedBackpressure),
  rival("tuned backpressure, 5 runaways a second", tunedBackpressure, { runaways: 5 }),
  NO_DEFENCE,
];

function targetsOf(runs) {
  const of = (group) => runs.filter((run) => run.group === group);
  const noneCancelled = (words, some) => {
    const count = some.reduce((sum, { cancelled }) => sum + cancelled, 0);
    return some.length > 0 ? [[words, `${count} cancelled`, count === 0]] : [];
  };
  return [
    ...atLeast("99.5% answered, in the main storms", 0.995, "answered", of("main")),
    ...atLeast("93% within 1 s, in those", 0.93, "promptly", of("main")),
    ...atLeast("99% within 1 s from the fifth second on, in those", 0.99, "promptly", of("main").map(fromFifthSecond)),
    ...noneCancelled("None cancelled, in those", of("main")),
    ...noneCancelled("None cancelled, when those of the runaways' shape begin late", of("late")),
    ...noneCancelled("None cancelled, beside a mid-sized tenant", of("neighbour")),
    ...atLeast("90% within 1 s, with runaways near the limit", 0.9, "promptly", of("borderline")),
  ];
}

async function measure(release, rows, { title = "Field storms", ...options } = {}) {
  const picked = rows.filter(({ name }) => isPicked(release, name));
  if (picked.length === 0) return undefined;
  const server = await startLogServer(release, options);
  const [workload, runs] = [new Workload(server), []];
  const sizeOf = sizer(workload);
  try {
    for (const { group, storm, name, defence, lookalikesFromSecond, neighbourMs, ...load } of picked) {
      const { kind, size } = await sizeOf(storm);
      const added = neighbourMs && (await addTenant(workload, size, neighbourMs));
      if (added) console.error(`  The mid-sized tenant's search takes ${round(added.tookMs)} ms alone`);
      const traffic = fieldTraffic(workload, kind, size, { lookalikesFromSecond, neighbour: added?.panel });
      runs.push({ group, name, ...(await runRow({ server, workload }, name, defence, { ...load, traffic }, cells)) });
    }
  } finally {
    await server.stop();
  }
  const table = { title: `${title} on ${release.name}`, columns: COLUMNS, rows: runs.map((run) => run.row) };
  return { ...table, targets: targetsOf(runs), runs };
}

export async function fieldOnOpenSearch() {
  const result = await measure(OS_2, [
    ...FOUR.map(main),
    RANGE_AT_FIVE,
    LATE,
    row("borderline", "Borderline", "3 a second", { runaways: 3 }),
    ...RIVALS,
    NEIGHBOUR,
  ]);
  if (isTuning) return result;
  const panels = Object.entries({
    "No defence": NO_DEFENCE.name,
    "One pass a minute (the default), here at 30 s": ONE_PASS.name,
    "Watching, with an overload limit of 1 s": "Range",
  }).map(([title, name]) => ({ title, ...result.runs.find((run) => run.name === name) }));
  return { ...result, files: { "storm.svg": chart(panels) } };
}

export const fieldOn8 = () => measure(ES_8, [...FOUR.map(main), RANGE_AT_FIVE, LATE, NEIGHBOUR]);

export const fieldOn7 = () => measure(ES_7_5, [main("Range")]);

export const reportedStorms = () =>
  measure(
    OS_2,
    [
      row("reported", "Deep pages", "", { seconds: 20 }),
      row("reported", "Long lists", "2 a second", { seconds: 20 }),
      row("reported", "Long lists", "2 a second, cancelled on sight", { seconds: 20, defence: onSight }),
      row("reported", "Daily indices", "untagged", { seconds: 20, defence: UNTAGGED_TOO }),
    ],
    // Long lists that wait in the queue would fill a smaller heap.
    { title: "Storms from public reports", daily: true, heapMb: 8192 },
  );
