import { PANELS } from "../rig/floods.js";
import { startHotAndCool, startLogServer } from "../rig/log-server.js";
import { ES_8, OS_2 } from "../rig/releases.js";
import { STARTER } from "../rig/starter.js";
import { BOTH_LIMITS, HANDOVERS, handingOver, none, tunedBackpressure, watching } from "./defences.js";
import { row, runRows, tableOf } from "./flood-rows.js";
import { isPicked } from "./tuning.js";

const UNTAGGED_TOO = { ...BOTH_LIMITS, REAPER_UNTAGGED_LIMIT: "30s", REAPER_UNTAGGED_OVERLOAD_LIMIT: "1s" };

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

async function measure(release, rows) {
  const pick = (some) => some.filter(({ name }) => isPicked(release, name));
  const facts = [];
  const runs = [
    // Long lists that wait in the queue would fill a smaller heap.
    ...(await runRows(() => startLogServer(release, { heapMb: 8192 }), pick(rows), facts)),
    ...(await runRows(() => startHotAndCool(release), pick(TWO_NODES), [])),
  ];
  return tableOf(`The wait limit on ${release.name}`, runs, facts);
}

export const floodsOnOpenSearch = () => measure(OS_2, [...ROWS, ...ON_OPENSEARCH]);
export const floodsOn8 = () => measure(ES_8, ROWS);
