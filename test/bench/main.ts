// npm run bench [-- NAME...]. A run of all of them rewrites the results in docs/figures.md, and the chart.
import { readFileSync, writeFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { join } from "node:path";
import { lambdaNode } from "../rig/downloads.js";
import { run } from "../rig/processes.js";
import { ROOT } from "../rig/tools.js";
import { chart } from "./chart.js";
import { coldStart, flood, idleWatch, largeCluster } from "./on-fakes.js";
import { bytesRead, deadline, healthyCaller, saturated } from "./on-servers.js";
import { spread } from "./stats.js";

const BENCHMARKS = { deadline, saturated, healthyCaller, largeCluster, bytesRead, flood, coldStart, idleWatch };

function markdown({ title, bars = {}, facts = [], targets = [] }) {
  const rows = [
    ...Object.entries(bars).map(([name, values]) => [name, spread(values)]),
    ...facts,
    ...targets.map(([target, figure, met]) => [`**Target:** ${target}`, `**${met ? "Met" : "Missed"}:** ${figure}`]),
  ];
  return [`| ${title} | |`, "|---|---|", ...rows.map((row) => `| ${row.join(" | ")} |`), ""].join("\n");
}

const chosen = process.argv.slice(2);
const unknown = chosen.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from ${Object.keys(BENCHMARKS).join(", ")}.`);
  process.exit(2);
}

const results = [];
for (const name of chosen.length > 0 ? chosen : Object.keys(BENCHMARKS)) {
  console.error(`Running ${name}...`);
  results.push(await BENCHMARKS[name]());
  console.log(markdown(results.at(-1)));
}

if (chosen.length === 0) {
  const node = (await run(await lambdaNode(), ["--version"])).trim();
  const machine = `Machine: ${cpus().length} cores (${cpus()[0].model}), ${Math.round(totalmem() / 2 ** 30)} GB, ${process.platform} ${process.arch}, Node ${node}.\n`;
  const page = join(ROOT, "docs/figures.md");
  const section = ["<!-- results -->", machine, ...results.map(markdown), "<!-- /results -->"].join("\n");
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(/<!-- results -->.*<!-- \/results -->/s, () => section),
  );
  writeFileSync(join(ROOT, "docs/figures.svg"), chart(results));
}
