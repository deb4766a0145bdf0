import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, rmSync, statSync, writeSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { auditLine, fingerprintOf, times, uuidOf } from "../report/fixtures.js";
import { LOG_FORMS } from "../report/log-forms.js";
import { CLI } from "../rig/cli.js";
import { lambdaNode } from "../rig/downloads.js";
import { makeTempDir } from "../rig/tools.js";
import { insist, median, round, spread } from "./stats.js";

const LINES = 1_000_000;
const REPEATS = 3;
const BATCH = 10_000;
const TARGET = { seconds: 10, megabytes: 200 };
const PRINT_USAGE = 'process.on("exit", () => console.error(JSON.stringify(process.resourceUsage())))';

const REPEAT = { cause: "repeat", repeatOf: "n1:1", because: "range on @timestamp of 21d or more" };
const fewCulprits = (n) => ({ caller: `service-${n % 7}`, fingerprint: fingerprintOf(n % 40) });
const allDifferent = (n) => ({
  caller: uuidOf(n),
  fingerprint: fingerprintOf(n),
  shape: `{query:{bool:{filter:[{range:{@timestamp:?}}, {term:{field_${n}:?}}]}}}`,
});

const LOGS = [
  ["aws logs tail", "280 culprits", fewCulprits],
  ["aws logs tail", "a new caller and shape on every line", allDifferent],
  ["the console's CSV", "280 culprits", fewCulprits],
  ["aws logs filter-log-events", "280 culprits", fewCulprits],
];

function write(path, { head, wrap, between, tail }, fieldsOf) {
  const file = openSync(path, "w");
  for (let from = 0; from < LINES; from += BATCH) {
    const lineOf = (n) => auditLine({ ...REPEAT, timestamp: new Date(1.8e12 + 50 * n).toISOString(), ...fieldsOf(n) });
    writeSync(
      file,
      (from === 0 ? head : between) + times(BATCH, (n) => wrap(JSON.stringify(lineOf(from + n)))).join(between),
    );
  }
  writeSync(file, tail);
  closeSync(file);
}

/** What the built command printed as JSON, how long it took, and its peak memory. */
export async function measureCli(args) {
  const node = await lambdaNode();
  const startedAt = performance.now();
  const flag = `--import=data:text/javascript,${encodeURIComponent(PRINT_USAGE)}`;
  const child = spawn(node, [flag, CLI, ...args], { stdio: ["ignore", "pipe", "pipe"] });
  const [output, usage] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  const seconds = (performance.now() - startedAt) / 1000;
  return { output: JSON.parse(output), seconds, megabytes: JSON.parse(usage.slice(usage.indexOf("{"))).maxRSS / 1024 };
}

async function measure(path) {
  const { output, ...used } = await measureCli(["report", "--json", path]);
  const counted = output.culprits.reduce((sum, { searches }) => sum + searches, 0);
  insist(counted === LINES, `report counted ${counted} searches`);
  return used;
}

export async function report() {
  const dir = makeTempDir();
  const path = join(dir, "log");
  const rows = [];
  const worst = { seconds: 0, megabytes: 0 };
  try {
    for (const [form, name, fieldsOf] of LOGS) {
      write(path, LOG_FORMS[form], fieldsOf);
      const runs = [];
      for (let turn = 0; turn < REPEATS; turn++) runs.push(await measure(path));
      const [seconds, megabytes] = ["seconds", "megabytes"].map((field) => runs.map((run) => run[field]));
      worst.seconds = Math.max(worst.seconds, median(seconds));
      worst.megabytes = Math.max(worst.megabytes, ...megabytes);
      const size = `${round(statSync(path).size / 2 ** 20)} MB`;
      rows.push([`From ${form}, with ${name}`, size, spread(seconds, "s"), spread(megabytes, "MB")]);
    }
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
  return {
    title: `report, over ${round(LINES)} audit lines`,
    columns: ["File", "Time", "Peak memory"],
    rows,
    targets: [
      [`under ${TARGET.seconds} s`, `${round(worst.seconds)} s for the slowest`, worst.seconds < TARGET.seconds],
      [`under ${TARGET.megabytes} MB`, `${round(worst.megabytes)} MB at most`, worst.megabytes < TARGET.megabytes],
    ],
  };
}
