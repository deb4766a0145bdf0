import { table } from "../cli/table.js";
import { complain, print } from "../cli/terminal.js";
import { formatDuration } from "../functions/reaper/text.js";
import { needServerTools, serverZip } from "./rig/downloads.js";
import { startLambda } from "./rig/lambda.js";
import { OS_2 } from "./rig/releases.js";
import { startServer } from "./rig/server.js";
import { MissingTool } from "./rig/tools.js";
import { fullHits, startWorkload } from "./rig/workload.js";

const REAPER_LIMITS = "apiServer=1s, reports=5m, billing=never";
const SEARCHES = [
  { tag: "apiServer", limit: "1s", runaway: true },
  { tag: "reports", limit: "5m" },
  { tag: "billing", limit: "never" },
  { tag: undefined, limit: "none" },
];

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

function callerGot(answer) {
  const hits = fullHits(answer);
  const what =
    hits === undefined
      ? (answer.body?.error?.root_cause?.[0]?.type ?? answer.text)
      : `all ${hits.toLocaleString("en")} hits`;
  return `${answer.status} ${what}, after ${formatDuration(answer.tookMs)}`;
}

async function demonstrate(server) {
  const workload = await step("Loading documents", () => startWorkload(server));
  const lambda = await step("Loading dist/reaper/index.mjs", () => startLambda({ node: process.execPath }));
  const sent = SEARCHES.map(({ tag, runaway }) =>
    workload.search(tag, { seconds: runaway ? 12 : workload.lasting(4, SEARCHES.length) }),
  );
  await step("Sending four slow searches", () => workload.running(SEARCHES.length));
  const { audit, error } = await step(`One pass with ${REAPER_LIMITS}`, () =>
    lambda.invoke({ ES_URL: server.url, REAPER_LIMITS }),
  );
  await lambda.stop();
  if (error) throw new Error(error.message);
  const answers = await step("Waiting for the callers", () => Promise.all(sent));

  const rows = SEARCHES.map((search, n) => ({
    ...search,
    answer: answers[n],
    outcome: audit.find(({ caller }) => caller === (search.tag ?? "(untagged)"))?.outcome ?? "spared",
  }));
  const columns = [
    { title: "CALLER", text: ({ tag }) => tag ?? "(untagged)" },
    { title: "LIMIT", text: ({ limit }) => limit },
    {
      title: "REAPER",
      text: ({ outcome }) => outcome,
      colour: ({ outcome }) => (outcome === "spared" ? "green" : "red"),
    },
  ];
  print(`\n${table(rows, columns, { title: "THE CALLER GOT", text: ({ answer }) => callerGot(answer) })}`);
  print(`\nThe audit line:\n${audit.map((line) => JSON.stringify(line)).join("\n")}\n`);
}

// Exiting, where the signal would just kill us, lets the rig remove its files.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(130));

try {
  needServerTools(OS_2);
  await step(`Fetching ${OS_2.name} (56 MB, the first time only)`, () => serverZip(OS_2));
  const server = await step("Starting it on loopback", () => startServer(OS_2));
  await demonstrate(server).finally(() => step("Cleaning up", () => server.stop()));
} catch (error) {
  if (!(error instanceof MissingTool)) throw error;
  complain("error", `The demo starts a real search server. ${error.message}`);
  process.exitCode = 1;
}
