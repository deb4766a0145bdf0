// npx tsx test/bench/top-picture.ts, after a build. Runs `top` in tmux during the Range storm on a real server, and draws docs/top.svg.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { RANGE } from "../rig/field-storms.js";
import { fieldTraffic, sizeRunaways, timeHealthy } from "../rig/field-traffic.js";
import { startLogServer } from "../rig/log-server.js";
import { OS_2 } from "../rig/releases.js";
import { storm } from "../rig/storm.js";
import { ROOT } from "../rig/tools.js";
import { Workload } from "../rig/workload.js";
import { openTerminal } from "./tmux.js";

const SIZE = { columns: 110, rows: 20 };
const [CELL_WIDTH, CELL_HEIGHT, MARGIN] = [8.4, 19, 16];
/** By the code that turns each on. `top` uses one at a time, so any other code ends it. */
const STYLES = { 1: 'font-weight="bold"', 2: 'fill="#9198a1"', 31: 'fill="#ff7b72"', 32: 'fill="#3fb950"' };

/** Each word is pinned to its column, so the tables line up in whatever monospace font the reader has. */
function svgOf(screen) {
  const words = [];
  let style = "";
  for (const [row, line] of screen.split("\n").entries()) {
    let column = 0;
    for (const [place, part] of line.split("\u001b[").entries()) {
      const [, codes, text] = place === 0 ? [part, undefined, part] : /^([\d;]*)m(.*)$/.exec(part);
      if (codes !== undefined && !(codes === "49" || (codes === "39" && !style.includes("#"))))
        style = STYLES[codes.split(";").at(-1)] ?? "";
      for (const { 0: word, index } of text.matchAll(/\S+(?: \S+)*/g)) {
        const [x, length] = [MARGIN + (column + index) * CELL_WIDTH, word.length * CELL_WIDTH];
        const position = `x="${x.toFixed(1)}" y="${MARGIN + 14 + row * CELL_HEIGHT}" textLength="${length.toFixed(1)}"`;
        words.push(`<text ${position} ${style}>${word.replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</text>`);
      }
      column += text.length;
    }
  }
  const [width, height] = [Math.ceil(SIZE.columns * CELL_WIDTH) + 2 * MARGIN, SIZE.rows * CELL_HEIGHT + 2 * MARGIN];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="Menlo, Consolas, DejaVu Sans Mono, monospace" font-size="14" fill="#e6edf3">`,
    '<rect width="100%" height="100%" rx="8" fill="#0d1117"/>',
    ...words,
    "</svg>\n",
  ].join("\n");
}

/** `size` is that of the runaways. */
export async function drawTop(workload, size) {
  const terminal = await openTerminal(SIZE, { ES_URL: workload.server.url, REAPER_LIMITS: "*=30s" });
  try {
    const quick = storm(workload, { seconds: 14, patienceMs: 0, traffic: fieldTraffic(workload, RANGE, size) });
    await sleep(4000);
    const typedAt = performance.now();
    await terminal.enter("search-reaper top");
    await terminal.shows(/^.* Top holder: api, fingerprint \w+$/m);
    console.log(`top named the culprit ${Math.round(performance.now() - typedAt)} ms after it was typed.`);
    await sleep(2000);
    await terminal.shows(/Set apart/);
    writeFileSync(join(ROOT, "docs/top.svg"), svgOf(await terminal.screen({ colours: true })));
    console.log(await terminal.screen());
    await quick;
  } finally {
    await terminal.close();
  }
}

if (process.argv[1]?.endsWith("top-picture.ts")) {
  const server = await startLogServer(OS_2);
  try {
    const workload = new Workload(server);
    const { size } = await sizeRunaways(workload, RANGE);
    await timeHealthy(workload, RANGE, size);
    await drawTop(workload, size);
  } finally {
    await server.stop();
  }
}
