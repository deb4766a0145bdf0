// What a day and a month of Load lines take to read, and to store.
import { appendFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { group, loadLine, SPAN_MS } from "../cli/load-lines.js";
import { fingerprintOf } from "../report/fixtures.js";
import { LOG_FORMS } from "../report/log-forms.js";
import { openPage, startBrowser } from "../rig/browser.js";
import { makeTempDir } from "../rig/tools.js";
import { measureCli } from "./report.js";
import { insist, median, round, spread } from "./stats.js";

const LINES_A_DAY = 86_400_000 / SPAN_MS;
const REPEATS = 3;
const SHAPE = `{query:{bool:{filter:[${"{term:{some_field:?}}, ".repeat(15)}]}}}`;
/** What the function's logger adds to a line. */
const LOGGED = {
  timestamp: "2026-01-01T00:00:00.000Z",
  service: "search-reaper",
  sampling_rate: 0,
  requestId: "0".repeat(36),
};

/** As long as a line gets: ten senders, eight summed callers and six nodes. A fifth of the senders are new each time. */
function fullLine(n) {
  const threads = (k) => ((n * 7 + k * 13) % 50) / 100;
  const sender = (k) =>
    group(k < 8 ? `service-${k}` : `job-${n}-${k}`, threads(k), {
      fingerprint: fingerprintOf(k < 8 ? k : 10 * n + k),
      sizes: "range on @timestamp of 22d, size in terms on host of 500",
      ...((n % 6 === 0 || k >= 8) && { shape: SHAPE }),
    });
  const amounts = { threads: 0.123, waiting: 0.123, onThreadMs: 1230, searches: 12, samples: 30 };
  const several = (length, make) => Array.from({ length }, (_, k) => make(k));
  const groups = [...several(10, sender), ...several(9, (k) => ({ caller: `small-${k}`, rest: true, ...amounts }))];
  return loadLine(n, groups, { ...LOGGED, nodes: several(6, (k) => ({ node: `data-node-${k}`, ...amounts })) });
}

/** The same with three steady senders and one node. */
function calmLine(n) {
  const sender = (k) =>
    group(`service-${k}`, 0.2, { fingerprint: fingerprintOf(k), ...(n % 6 === 0 && { shape: SHAPE }) });
  return loadLine(n, [0, 1, 2].map(sender), LOGGED);
}

const LOGS = [
  ["A day of three senders", calmLine, 1],
  ["A day of the longest lines", fullLine, 1],
  ["30 days of the longest lines", fullLine, 30],
];

export async function profileLogs() {
  const dir = makeTempDir();
  const [log, page] = [join(dir, "log"), join(dir, "page.html")];
  const browser = await startBrowser();
  const [rows, targets] = [[], []];
  try {
    for (const [name, lineAt, days] of LOGS) {
      let loggedBytes = 0;
      rmSync(log, { force: true });
      for (let day = 0; day < days; day++) {
        const lines = Array.from({ length: LINES_A_DAY }, (_, n) => lineAt(day * LINES_A_DAY + n));
        loggedBytes += lines.join("\n").length;
        appendFileSync(log, lines.map(LOG_FORMS["aws logs tail"].wrap).join(""));
      }
      const runs = [];
      for (let turn = 0; turn < (days === 1 ? REPEATS : 1); turn++) {
        const { output, ...used } = await measureCli(["profile", "--json", "--from", log, "--html", page]);
        insist(output.samples === 30 * days * LINES_A_DAY, `profile counted ${output.samples} samples`);
        const startedAt = performance.now();
        const opened = await openPage(browser, page);
        runs.push({ ...used, openSeconds: (performance.now() - startedAt) / 1000 });
        await opened.page.close();
      }
      const of = (field) => runs.map((run) => run[field]);
      const text = (field, unit) => (runs.length > 1 ? spread(of(field), unit) : `${round(runs[0][field])} ${unit}`);
      const sizes = [loggedBytes, statSync(page).size].map((bytes) => `${round(bytes / 2 ** 20)} MB`);
      rows.push([name, ...sizes, text("seconds", "s"), text("megabytes", "MB"), text("openSeconds", "s")]);
      const [seconds, megabytes] = [median(of("seconds")) + median(of("openSeconds")), median(of("megabytes"))];
      targets.push(
        days === 1
          ? [`${name} is read and opened in 2 s`, `${round(seconds)} s`, seconds < 2]
          : [`${name} are read in 512 MB`, `${round(megabytes)} MB`, megabytes < 512],
      );
    }
  } finally {
    await browser.close();
    rmSync(dir, { recursive: true, force: true });
  }
  return {
    title: "`Load` lines",
    columns: ["Log", "Page", "Time to write the page", "Peak memory", "Time to open it"],
    rows,
    targets,
  };
}
