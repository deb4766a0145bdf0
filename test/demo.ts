import { setTimeout as sleep } from "node:timers/promises";
import { complain, paint, print } from "../cli/terminal.js";
import { needServerTools, serverZip } from "./rig/downloads.js";
import { fieldTraffic, sizeRunaways, timeHealthy } from "./rig/field-traffic.js";
import { arrivalsOf, capacityOf, FLOOD } from "./rig/floods.js";
import { startLambda } from "./rig/lambda.js";
import { loadLogs } from "./rig/logs.js";
import { OS_2 } from "./rig/releases.js";
import { startServer } from "./rig/server.js";
import { STARTER } from "./rig/starter.js";
import { FOUR_THREADS, storm, tally } from "./rig/storm.js";
import { MissingTool } from "./rig/tools.js";
import { Workload } from "./rig/workload.js";

const LINES = 500_000;
/** Of what the server can take. */
const FLOOD_TIMES = 2;
const [CALM_SECONDS, REAPER_AT_SECOND, SECONDS] = [3, 8, 18];
const EVENTS = {
  0: "ten a second: look-ups, and a panel over hours",
  [CALM_SECONDS]: "a flood begins: that panel over days",
  [REAPER_AT_SECOND]: "the reaper begins to watch",
};
const MAX_BAR = 30;

/** Says what is going on, and adds a dot every other second until it is done. */
async function step(what, work) {
  process.stderr.write(`${what} `);
  const dots = setInterval(() => process.stderr.write("."), 2000);
  try {
    return await work();
  } finally {
    clearInterval(dots);
    process.stderr.write("\n");
  }
}

function timeline(quick) {
  const secondOf = ({ atMs, tookMs }) => Math.floor((atMs + tookMs) / 1000);
  const seconds = quick.filter(({ fate }) => fate === "answered").map(secondOf);
  return Array.from({ length: Math.max(SECONDS, ...seconds.map((second) => second + 1)) }, (_, second) => {
    const count = seconds.filter((answeredIn) => answeredIn === second).length;
    const bar = paint("green", "#".repeat(Math.min(MAX_BAR, count)).padEnd(MAX_BAR));
    const figure = paint(count === 0 ? "red" : undefined, String(count).padStart(3));
    return `${String(second).padStart(6)}  ${figure} ${bar} ${EVENTS[second] ?? ""}`.trimEnd();
  });
}

async function demonstrate(server) {
  await step(`Loading ${LINES.toLocaleString("en")} log lines`, () => loadLogs(server, "logs", { lines: LINES }));
  const workload = new Workload(server);
  const { traffic, capacity } = await step("Sizing a dashboard's panel to this machine", async () => {
    const { size } = await sizeRunaways(workload, FLOOD);
    await timeHealthy(workload, FLOOD, size);
    return { traffic: fieldTraffic(workload, FLOOD, size), capacity: await capacityOf(workload, FLOOD, size) };
  });
  const arrivals = arrivalsOf(FLOOD_TIMES * capacity, SECONDS - CALM_SECONDS);
  const lambda = await step("Loading dist/reaper/index.mjs", () => startLambda({ node: process.execPath }));
  // It stops looking 5 s before its time ends, which is here just after the storm.
  const remainingMs = (SECONDS - REAPER_AT_SECOND + 6) * 1000;
  const [quick, { audit, error }] = await step(`Running a storm of ${SECONDS} s`, () =>
    Promise.all([
      storm(workload, { seconds: SECONDS, calmSeconds: CALM_SECONDS, patienceMs: 10_000, traffic, arrivals }),
      sleep(REAPER_AT_SECOND * 1000).then(() => lambda.invoke({ ES_URL: server.url, ...STARTER }, remainingMs)),
    ]),
  );
  await lambda.stop();
  if (error) throw new Error(error.message);

  const { sent, answered, cancelled } = tally(quick);
  const policy = Object.entries(STARTER).map(([name, value]) => `${name}="${value}"`);
  print(`\nSECOND  HEALTHY SEARCHES ANSWERED\n${timeline(quick).join("\n")}\n`);
  print(`The policy, which fits any cluster:\n  ${policy.join("\n  ")}`);
  print(`Healthy searches: ${answered} of ${sent} answered, ${cancelled} cancelled.`);
  print(`Heavy searches: ${audit.length} of ${arrivals.length} shed, so that light ones need not wait.`);
  const example = audit[0];
  print(`\nEach cancel leaves an audit line, such as:\n${JSON.stringify(example)}\n`);
}

// Exiting, where the signal would just kill us, lets the rig remove its files.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(130));

try {
  print(`${paint("bold", "This is a demo")} on a throwaway server. It touches no cluster of yours.`);
  print("With ES_URL set in the shell, npm start instead cancels searches on that cluster.\n");
  needServerTools(OS_2);
  await step(`Fetching ${OS_2.name} (56 MB, the first time only)`, () => serverZip(OS_2));
  const server = await step("Starting it on loopback", () => startServer(OS_2, { settings: FOUR_THREADS }));
  await demonstrate(server).finally(() => step("Cleaning up", () => server.stop()));
} catch (error) {
  if (!(error instanceof MissingTool)) throw error;
  complain("error", `The demo starts a real search server. ${error.message}`);
  process.exitCode = 1;
}
