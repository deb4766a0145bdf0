import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { refusal } from "../fake/cluster.js";
import { invokeOnce } from "../rig/lambda.js";
import { until } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { storm } from "./fixtures.js";
import { saved } from "./load-lines.js";

const BRIEFLY = ["profile", "--for", "1s"];

it("names who holds the threads and who waits, says what it asked, and cancels nothing whatever the policy", async () => {
  const { run, cluster } = await storm("*=1s");
  const { status, json } = await run([...BRIEFLY, "--json"]);
  expect([status, cluster.cancelledIds]).toEqual([0, []]);
  expect(json.groups).toMatchObject([
    { key: "reports", threads: 4, sharePercent: 100, waiting: 0 },
    { key: "web", threads: 0, sharePercent: 0, waiting: 5, costMs: null },
  ]);
  expect(json.answered.requests).toBeGreaterThan(json.samples);
});

it("ends early on Ctrl-C, with its result", async () => {
  const { start, cluster } = await storm();
  const running = start(["profile", "--for", "1h", "--by", "index"]);
  await until("some samples", () => cluster.sent("stats").length > 5);
  running.child.kill("SIGINT");
  expect([await running.ended, running.stdout]).toEqual([
    0,
    expect.stringMatching(/sales +reports +100%.*\n\d+ samples took/s),
  ]);
});

it("fails without the right to read the pools, where a search that waits would pass for a holder", async () => {
  const { run, cluster } = await storm();
  cluster.faults.stats = () => refusal(403, "security_exception");
  const { status, stdout, stderr } = await run(BRIEFLY);
  expect([status, stdout, stderr]).toEqual([1, "", expect.stringMatching("nodes/stats")]);
});

it("checks where the page is to go before it watches", async () => {
  const { run, cluster } = await storm();
  const { status, stderr } = await run(["profile", "--html", "no/such/page.html"]);
  expect([status, stderr, cluster.requests]).toEqual([2, expect.stringMatching("folder"), []]);
});

it("lets no value of a query, no other field of a header and no password into any output", async () => {
  const SECRET = "zzq737";
  const { run, cluster, env } = await storm();
  cluster.tasks.clear();
  const filter = [
    { term: { user: SECRET } },
    { query_string: { query: `${SECRET}@example.org: bounced` } },
    { script: { script: { id: "rank", params: { [`${SECRET}@example.org`]: [1, 2, 3] } } } },
    { terms: { card: [SECRET, SECRET] } },
  ];
  const description = `indices[logs], search_type[QUERY_THEN_FETCH], source[${JSON.stringify({ query: { bool: { filter } } })}]`;
  for (const tag of [undefined, `{"service":"api","user":"${SECRET}"}`]) cluster.search(tag, { description });

  const [dir, login] = [scratchDir(), { ES_USERNAME: "reaper", ES_PASSWORD: SECRET }];
  const { records } = await invokeOnce({ ...env, REAPER_LIMITS: "*=1h", REAPER_PROFILE: "true" });
  const log = saved(dir, "log", JSON.stringify(records));
  const outputs = [readFileSync(log, "utf8")];
  for (const args of [BRIEFLY, ["profile", "--from", log]]) {
    for (const form of [["--json"], ["--html", join(dir, "page")]]) {
      const { stdout, stderr } = await run([...args, ...form], login);
      outputs.push(stdout + stderr);
    }
    outputs.push(readFileSync(join(dir, "page"), "utf8"));
  }
  expect(outputs.filter((text) => !text.includes("terms:{card") || text.includes(SECRET))).toEqual([]);
});
