// How near the profile comes to the server's own count, and what it costs the searches.
import { setTimeout as sleep } from "node:timers/promises";
import { CLI } from "../rig/cli.js";
import { startLogServer } from "../rig/log-server.js";
import { cleanEnv, run } from "../rig/processes.js";
import { ES_8, OS_2 } from "../rig/releases.js";
import { countedMs, QUERIES, sendAtRandom, sharesIn, sizeSenders } from "../rig/senders.js";
import { Workload } from "../rig/workload.js";
import { insist, median, percentile, round, sideBySide } from "./stats.js";
import { dump, isPicked, shortened } from "./tuning.js";

const LOADS = { calm: [0.1, 0.1, 0.1], overload: [0.3, 0.6, 0.6] };
const ROWS = [
  ["panels", "overload"],
  ["scoring", "calm"],
  ["scoring", "overload"],
];
const SECONDS = 120;
const MOST_POINTS = 5;
const LATENCY = { rounds: 3, seconds: 6, loads: [0.3, 0, 0] };

async function profile(server, seconds) {
  const args = [CLI, "profile", "--json", "--for", `${seconds}s`, "--settings", "/dev/null"];
  return JSON.parse(await run(process.execPath, args, { env: cleanEnv({ ES_URL: server.url }) }));
}

/** Gives what `work` does, and the senders' times meanwhile. */
async function during(workload, senders, loads, work) {
  const stop = new AbortController();
  const sending = sendAtRandom(workload, senders, loads, stop.signal);
  const result = await work().finally(() => stop.abort());
  return [result, await sending];
}

async function accuracy(workload, senders, query, name) {
  const { server } = workload;
  const [[before, seen, after]] = await during(workload, senders, LOADS[name], async () => {
    await sleep(3000);
    return [
      await countedMs(server, senders),
      await profile(server, shortened(SECONDS)),
      await countedMs(server, senders),
    ];
  });
  dump({ server: server.release.name, name, before, after, seen });
  insist(name === "calm" || seen.waiting > 5, "the server was not overloaded");
  const counted = after.map((ms, n) => ms - before[n]);
  const truth = counted.map((ms) => (100 * ms) / counted.reduce((a, b) => a + b));
  const shares = sharesIn(seen, senders);
  const error = Math.max(...shares.map((share, n) => Math.abs(share - truth[n])));
  const { requests, bytes } = seen.answered;
  const row = [
    `${server.release.name}, ${query}, ${name}`,
    ...shares.map((share, n) => `${share.toFixed(1)}% (${truth[n].toFixed(1)})`),
    error.toFixed(1),
    `${round(requests / shortened(SECONDS))} requests, ${round(bytes / 1000 / shortened(SECONDS))} KB`,
  ];
  console.error(`  ${row.join(" | ")}`);
  return { row, target: [`${row[0]}: within ${MOST_POINTS} points`, error.toFixed(1), error <= MOST_POINTS] };
}

async function latency(workload, senders) {
  const timed = (work) => async () => (await during(workload, senders, LATENCY.loads, work))[1][0];
  const times = await sideBySide(LATENCY.rounds, {
    without: timed(() => sleep(1000 * LATENCY.seconds)),
    with: timed(() => profile(workload.server, LATENCY.seconds)),
  });
  const text = (ms) => `${median(ms).toFixed(1)} and ${percentile(ms, 0.95).toFixed(1)} ms`;
  return `${text(times.without.flat())} without, ${text(times.with.flat())} with`;
}

export async function profileAccuracy() {
  const [runs, facts] = [[], []];
  for (const release of [OS_2, ES_8]) {
    const rows = ROWS.filter((row) => isPicked(release, row.join(", ")));
    if (rows.length === 0) continue;
    const workload = new Workload(await startLogServer(release));
    try {
      let senders;
      for (const [query, load] of rows) {
        senders = await sizeSenders(workload, QUERIES[query]);
        console.error(`  Each sender alone: ${senders.map(({ aloneMs }) => round(aloneMs)).join("; ")} ms`);
        runs.push(await accuracy(workload, senders, query, load));
      }
      facts.push([`${release.name}, the quick sender's median and p95`, await latency(workload, senders)]);
    } finally {
      await workload.server.stop();
    }
  }
  return {
    title: "Shares, with the server's count",
    columns: ["10 ms", "200 ms, untagged", "2 s", "Worst error, in points", "Asked in a second"],
    rows: runs.map(({ row }) => row),
    facts,
    targets: runs.map(({ target }) => target),
  };
}
