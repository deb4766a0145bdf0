import { writeFileSync } from "node:fs";
import { join } from "node:path";
import stringWidth from "string-width";
import { describe, expect, it } from "vitest";
import { nearMisses, surveyCluster } from "../../functions/reaper/index.js";
import { fingerprint } from "../../functions/reaper/search/fingerprint.js";
import { refusal } from "../fake/cluster.js";
import { simulation } from "../fake/simulate.js";
import { scratchDir } from "../rig/scratch.js";
import { operator, storm } from "./fixtures.js";

describe("plan", () => {
  it("works with no policy, points to suggest, and reads no thread pool", async () => {
    const { run, cluster } = await operator("");
    expect(await run(["plan", "--json"])).toMatchObject({
      status: 0,
      json: { searches: [{ caller: "api", verdict: "spared", limitMs: null }] },
      stderr: expect.stringContaining("search-reaper suggest"),
    });
    expect(cluster.requests.map(({ kind }) => kind)).toEqual(["list", "get"]);
  });

  it("with an overload limit shows it, and who holds and who waits", async () => {
    const { run, cluster } = await storm("web=never", 1);
    const env = { REAPER_OVERLOAD_LIMITS: "*=2s" };
    expect((await run(["plan", "--json"], env)).json.searches).toMatchObject([
      { caller: "web", thread: "waiting", overloadLimitMs: null, overloadReason: "its limit is never" },
      { caller: "reports", thread: "holding", overloadLimitMs: 2000, overloadRule: "*", verdict: "spared" },
      { caller: "reports", thread: "holding" },
    ]);
    expect(cluster.requests.slice(0, 2).map(({ kind }) => kind)).toEqual(["list", "stats"]);

    cluster.faults.stats = () => refusal(403, "security_exception");
    expect(await run(["plan", "--json"], env)).toMatchObject({
      status: 0,
      json: { searches: [{ thread: null }, { thread: null, overloadLimitMs: 2000 }, {}] },
      stderr: expect.stringContaining("cluster:monitor/nodes/stats"),
    });
  });

  it.each([70, 80, 100])("still fits %d columns with an overload limit", async (columns) => {
    const { run, cluster } = await storm("*=30s");
    const node = "oTUltX4IQMOUUVeiohTt8A";
    cluster.nodes.add(node);
    const { key } = cluster.search("a-caller-with-a-long-name", { node, id: 48_000_000 });
    const { stdout } = await run(["plan"], { REAPER_OVERLOAD_LIMITS: "*=2s", COLUMNS: String(columns) });
    expect(Math.max(...stdout.split("\n").map((line) => stringWidth(line)))).toBeLessThanOrEqual(columns);
    for (const text of [key, "holding", "waiting", "2s"]) expect(stdout).toContain(text);
  });
});

it("--limits names the settings that stay in force beside it, and where they come from", async () => {
  const { run } = await operator();
  const cwd = scratchDir();
  writeFileSync(join(cwd, ".env"), `REAPER_RULES='[{"name": "logs", "index": "logs", "limit": "1h"}]'\n`);
  const stderrWith = async (env) => (await run(["reap", "--limits", "etl=1s"], env, { cwd })).stderr;
  expect(await stderrWith({ REAPER_UNTAGGED_LIMIT: "1h" })).toContain(
    "Also in force: REAPER_UNTAGGED_LIMIT (from the shell), REAPER_RULES (from .env).",
  );
  expect(await stderrWith({ REAPER_RULES: "[]", REAPER_UNTAGGED_LIMIT: "never" })).toBe("");
});

describe("a limit on a fingerprint whose searches are untagged", () => {
  const MISS = /Rule "panel" does not cover the untagged searches/;
  const SHAPE = { name: "panel", fingerprint: fingerprint(['{"query":{"match":{"message":"x"}}}']) };

  it.each(["plan", "doctor"])("is pointed out by %s", async (command) => {
    const { run, cluster } = await operator("");
    cluster.search(undefined);
    const { stdout, stderr } = await run([command], { REAPER_RULES: JSON.stringify({ ...SHAPE, limit: "5s" }) });
    expect(stdout + stderr).toMatch(MISS);
  });

  it.each([
    [[{ overloadLimit: "1s" }], 1],
    [
      [
        { limit: "5s", overloadLimit: "1s" },
        { name: "rest", fingerprint: undefined, limit: "1h", untagged: true },
      ],
      1,
    ],
    [[{ limit: "5s", untagged: true }], 0],
    [[{ limit: "5s" }, { name: "theirs", limit: "9s", untagged: "only" }], 0],
    [[{ limit: "5s", caller: "api" }], 0],
    [[{ limit: "5s", index: "other" }], 0],
    [[{ limit: "5s", fingerprint: "0123456789ab" }], 0],
    [[{ limit: "never" }], 0],
  ])("with %j gives %d warnings", async (rules, warnings) => {
    const { cluster, clock, command } = simulation();
    for (const tag of [undefined, undefined, "api"]) cluster.search(tag);
    const run = command({ REAPER_RULES: JSON.stringify(rules.map((rule) => ({ ...SHAPE, ...rule }))) });
    const findings = await clock.run(surveyCluster(run));
    expect(nearMisses(run.settings.policy, [], findings)).toEqual(Array(warnings).fill(expect.stringMatching(MISS)));
  });
});
