// npm run bench [-- NAME...]. Each prints its figures, and rewrites its table in docs/figures.md, if it has one there. To run single rows, see tuning.ts.
import { readFileSync, writeFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { join } from "node:path";
import { lambdaNode } from "../rig/downloads.js";
import { run } from "../rig/processes.js";
import { ROOT } from "../rig/tools.js";
import { batches, esql, slices } from "./clusters.js";
import { fieldOn7, fieldOn8, fieldOnOpenSearch, reportedStorms } from "./field-storms.js";
import { floodsOn8, floodsOnOpenSearch } from "./floods.js";
import { heapOn7, heapOnOpenSearch } from "./heap.js";
import { largeFlood } from "./large-flood.js";
import { largeOverload } from "./large-overload.js";
import { longRun } from "./long-run.js";
import * as onFakes from "./on-fakes.js";
import * as onServers from "./on-servers.js";
import { profileAccuracy } from "./profile.js";
import { profileLogs } from "./profile-logs.js";
import { report } from "./report.js";
import { serviceHour } from "./service-hour.js";
import { sizes } from "./sizes.js";
import { spread } from "./stats.js";
import { stormOn8, stormOnOpenSearch } from "./storms.js";
import { topAtScale } from "./top-at-scale.js";
import { isTuning } from "./tuning.js";
import { frozenNode, slowLink } from "./unwell.js";

const STORMS = {
  floodsOnOpenSearch,
  floodsOn8,
  batches,
  esql,
  slices,
  fieldOnOpenSearch,
  fieldOn8,
  fieldOn7,
  reportedStorms,
  heapOnOpenSearch,
  heapOn7,
  stormOnOpenSearch,
  stormOn8,
};
const BENCHMARKS = {
  ...STORMS,
  profileAccuracy,
  slowLink,
  frozenNode,
  largeOverload,
  largeFlood,
  longRun,
  serviceHour,
  sizes,
  ...onServers,
  ...onFakes,
  topAtScale,
  report,
  profileLogs,
};

const table = (head, rows) =>
  [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join("");

/** `rows` make a table of their own, under `columns`. The rest have one figure each, and make a list. */
function markdown({ title, columns, rows, times = {}, facts = [] }) {
  const figures = [...Object.entries(times).map(([name, values]) => [name, spread(values)]), ...facts];
  const tables = [
    rows && table([title, ...columns], rows),
    figures.map(([name, figure]) => `- ${name}: ${figure}\n`).join(""),
  ];
  return tables.filter(Boolean).join("\n");
}

function rewrite(name, text) {
  const path = join(ROOT, "docs/figures.md");
  const section = new RegExp(`(?<=<!-- ${name} -->\n).*?(?=<!-- /${name} -->)`, "s");
  const page = readFileSync(path, "utf8").replace(section, () => `${text}\n`);
  writeFileSync(path, page);
}

const chosen = process.argv.slice(2);
const unknown = chosen.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from ${Object.keys(BENCHMARKS).join(", ")}.`);
  process.exit(2);
}

const node = (await run(await lambdaNode(), ["--version"])).trim();
const machine = `${cpus().length} cores (${cpus()[0].model}), ${Math.round(totalmem() / 2 ** 30)} GB`;
if (!isTuning) rewrite("machine", `Machine: ${machine}, ${process.platform} ${process.arch}, Node ${node}.\n`);

for (const name of chosen.length > 0 ? chosen : Object.keys(isTuning ? STORMS : BENCHMARKS)) {
  console.error(`Running ${name}...`);
  const startedAt = performance.now();
  const result = await BENCHMARKS[name]();
  console.error(`${name} took ${Math.round((performance.now() - startedAt) / 1000)} s.`);
  if (result) console.log(`${result.rows ? "" : `${result.title}\n`}${markdown(result)}`);
  // Targets are for whoever works on the reaper, and stay out of the manual.
  for (const [target, figure, met] of result?.targets ?? [])
    console.log(`${met ? "Met" : "MISSED"}: ${target}: ${figure}`);
  if (isTuning) continue;
  rewrite(name, markdown(result));
  for (const [file, content] of Object.entries(result.files ?? {})) writeFileSync(join(ROOT, "docs", file), content);
}
