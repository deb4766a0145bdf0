import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import stringWidth from "string-width";
import { describe, expect, it, onTestFinished } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { refusal } from "../fake/cluster.js";
import { CLI, cli } from "../rig/cli.js";
import { attempt, cleanEnv, until } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { ROOT } from "../rig/tools.js";
import { operator } from "./fixtures.js";

describe("usage", () => {
  it("prints its version, and examples for every command", async () => {
    expect((await cli(["--version"])).stdout).toBe(`${manifest.version}\n`);
    for (const command of ["top", "suggest", "plan", "reap", "cancel", "tasks", "doctor"]) {
      expect(await cli([command, "--help"])).toMatchObject({
        status: 0,
        stdout: expect.stringContaining(`Examples:\n  search-reaper ${command}`),
      });
    }
  });

  it.each([
    [[], "Usage:"],
    [["rep"], "Did you mean reap?"],
    [["reap", "--dryrun"], "unknown option"],
    [["reap", "--limits", "a=1s", "--limits", " "], "cannot be blank"],
    [["reap", "--limits", "a=never", "--limits", "a=1s"], "has two limits"],
    [["reap", "--overload-limits", "--dry-run"], "value is missing"],
    [["reap", "--url", "http://127.0.0.1:1", "--url", "http://127.0.0.1:2"], "only once"],
    [["reap", "--settings", "a.env", "--settings", "b.env"], "only once"],
    [["reap", "--settings", "missing.env"], '"missing.env" cannot be read'],
    [["reap", "--limits", "a=30"], "has no unit"],
    [["reap", "--url", ""], "cannot be blank"],
    [["cancel"], "--opaque-id ID or --task ID"],
    [["cancel", "--opaque-id", ""], "--opaque-id ID or --task ID"],
    [["cancel", "--task", "n1:-1"], "node:number"],
    [["cancel", "--task", "n1:1", "--opaque-id", "api"], "cannot be used with"],
    [["cancel", "--yes", "--force"], "Say what to cancel"],
    [["cancel", "--yes", "--older-than", "1s", "--caller", " "], "cannot be blank"],
    [["cancel", "--yes", "--task", "n1:1", "--caller", "etl"], "cannot be used with"],
    [["cancel", "--yes", "--opaque-id", "api", "--older-than", "1h"], "cannot be used with"],
    [["top", "--by", "node"], "caller, fingerprint, index"],
    [["tasks", "--wait"], "needs a task's id"],
    [["plan", "--from", "missing.json"], "ENOENT"],
  ])("exits 2 on %j, with no stack trace and no request", async (args, message) => {
    const { run, cluster } = await operator();
    const { status, stderr } = await run(args);
    expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
    expect(stderr).not.toMatch(/\n\s+at /);
    expect(cluster.requests).toEqual([]);
  });

  it("takes flags over the shell, and the shell over .env", async () => {
    const { url } = await operator();
    const cwd = scratchDir();
    writeFileSync(join(cwd, ".env"), Buffer.from(`\uFEFFES_URL=${url}\r\nREAPER_LIMITS=api=1s\r\n`, "utf16le"));
    const limit = async (flags, env) =>
      (await cli(["plan", "--json", ...flags], env, { cwd })).json.searches[0].limitMs;
    expect([
      await limit([], {}),
      await limit([], { REAPER_LIMITS: "*=2s" }),
      await limit(["--limits", "*=3s"], { REAPER_LIMITS: "*=2s" }),
    ]).toEqual([1000, 2000, 3000]);
  });

  it("is quiet on a closed pipe", async () => {
    const { cluster, env } = await operator();
    for (let n = 0; n < 3000; n++) cluster.search("api");
    const script = 'set -o pipefail; "$0" "$1" tasks | head -1';
    const piped = await attempt("bash", ["-c", script, process.execPath, CLI], {
      env: cleanEnv(env),
      cwd: scratchDir(),
    });
    expect(piped).toMatchObject({ status: 0, stderr: "", stdout: expect.stringMatching(/^TASK/) });
  });
});

describe("plan", () => {
  it("gives the audit line's fields with a verdict and a reason, and cancels nothing", async () => {
    const { run, cluster, top } = await operator();
    cluster.search("api", { ageMs: 50_000 });
    cluster.search(undefined, { ageMs: 40_000 });
    cluster.search("api", { ageMs: 2000, parent: cluster.add({ action: "xpack/ml/datafeed[c]" }) });
    const { searches } = (await run(["plan", "--json"], { REAPER_MAX_CANCELS: "1" })).json;
    expect(searches[0]).toEqual({
      taskId: top.key,
      caller: "api",
      rule: "*",
      kind: "search",
      limitMs: 30_000,
      ageMs: expect.any(Number),
      indices: ["logs"],
      fingerprint: expect.any(String),
      opaqueId: "api",
      shape: "{query:{match:{message:?}}}",
      verdict: "overdue",
      reason: "past its limit of 30s",
    });
    expect(searches.slice(1).map(({ reason }) => reason)).toEqual([
      "past its limit of 30s; deferred by the cap",
      "untagged",
      "part of a job: xpack/ml/datafeed[c]",
    ]);
    expect(cluster.cancelledIds).toEqual([]);
  });

  it("names a parent that a file does not show, and needs no cluster", async () => {
    const { cluster } = await operator();
    cluster.search("api", { parent: "n1:900", ageMs: 90_000 });
    const input = JSON.stringify(cluster.handle("GET", "/_tasks").body);
    expect(
      (await cli(["plan", "--from", "-", "--json", "--limits", "*=1s"], {}, { input })).json.searches,
    ).toMatchObject([
      { verdict: "spared", reason: "its parent n1:900 is unknown: the file does not show it" },
      { verdict: "overdue" },
    ]);
  });
});

it.each([70, 80, 160])("fits %d columns, with whole ids and no control characters", async (columns) => {
  const { run, cluster } = await operator();
  const node = "oTUltX4IQMOUUVeiohTt8A";
  cluster.nodes.add(node);
  const { key } = cluster.search(`\u001b[2J${"検索".repeat(300)}`, { node });
  for (const args of [
    ["plan"],
    ["tasks", "--detailed"],
    ["doctor"],
    ["cancel", "--caller", "*", "--dry-run"],
    ["reap"],
  ]) {
    const { stdout } = await run(args, { COLUMNS: String(columns) });
    expect(Math.max(...stdout.split("\n").map((line) => stringWidth(line)))).toBeLessThanOrEqual(columns);
    expect(stdout).not.toContain("\u001b");
    if (args[0] !== "doctor") expect(stdout).toContain(key);
  }
});

it.each([
  [{}, true],
  [{ NO_COLOR: "1" }, false],
])("on a terminal with %j uses colour: %s", async (extra, coloured) => {
  const { env } = await operator();
  const asTerminal = "--import=data:text/javascript,process.stdout.isTTY=true";
  const options = { env: cleanEnv({ ...env, TERM: "xterm", NO_COLOR: "", ...extra }), cwd: scratchDir() };
  expect((await attempt(process.execPath, [asTerminal, CLI, "plan"], options)).stdout.includes("\u001b[")).toBe(
    coloured,
  );
});

describe("reap", () => {
  it.each([
    ["a search is stuck", (cluster) => cluster.search("api", { cancelled: true, immortal: true }), /stuck/],
    ["the pass fails", (cluster) => Object.assign(cluster.faults, { list: () => refusal(401) }), /refused the login/],
  ])("exits 1 when %s", async (_, trouble, message) => {
    const { run, cluster } = await operator();
    trouble(cluster);
    const { status, stdout, stderr } = await run(["reap"]);
    expect([status, stdout + stderr]).toEqual([1, expect.stringMatching(message)]);
  });

  it("says so when there are no AWS credentials to sign with", async () => {
    const { run } = await operator();
    const { status, stderr } = await run(["reap"], {
      ES_AWS_SIGV4: "on",
      AWS_ACCESS_KEY_ID: "",
      AWS_SECRET_ACCESS_KEY: "",
    });
    expect([status, stderr]).toEqual([1, expect.stringContaining("Log in to AWS first")]);
  });

  it("is what npm start runs when ES_URL is set", async () => {
    const { env } = await operator();
    const started = await attempt(process.execPath, [join(ROOT, "scripts/start.mjs")], {
      env: cleanEnv(env),
      cwd: scratchDir(),
    });
    expect(started).toMatchObject({
      status: 0,
      stdout: expect.stringContaining("1 search running, 1 overdue, 1 cancelled."),
      stderr: expect.stringMatching(/not the demo.*CANCELS/s),
    });
  });

  it("with --watch prints each search as it ends, until interrupted", async () => {
    const { env, cluster } = await operator();
    const child = spawn(process.execPath, [CLI, "reap", "--watch", "--json", "--limits", "*=1s"], {
      env: cleanEnv(env),
      cwd: scratchDir(),
    });
    onTestFinished(() => void child.kill("SIGKILL"));
    let stdout = "";
    child.stdout.on("data", (chunk) => {
      stdout += chunk;
    });
    await until("the first line", () => stdout);
    cluster.search("later", { ageMs: 0 });
    await until("the second line", () => stdout.includes("later"));
    child.kill("SIGINT");
    expect(await once(child, "close")).toEqual([0, null]);
    expect(
      stdout
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line).outcome),
    ).toEqual(["stopped", "stopped"]);
  });
});

describe("cancel", () => {
  it("goes for the whole search of a task, top first, whatever the policy says", async () => {
    const { run, cluster } = await operator();
    const top = cluster.search("billing", { ageMs: 0 });
    expect((await run(["cancel", "--task", top.children[1].key], { REAPER_LIMITS: "billing=never" })).status).toBe(0);
    expect(cluster.cancelledIds).toEqual([top.key]);
  });

  it.each([
    ["a job's search", (cluster) => cluster.add({ action: "xpack/ml/datafeed[c]" }), "part of a job"],
    ["a search whose parent is unknown", () => "remote:1", "outside this cluster"],
  ])("spares %s, and says so", async (_, parentIn, reason) => {
    const { run, cluster } = await operator();
    cluster.search("mine", { parent: parentIn(cluster), ageMs: 0 });
    expect(await run(["cancel", "--opaque-id", "mine"])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(reason),
    });
    expect(cluster.cancelledIds).toEqual([]);
  });

  it.each(["ap", "API", "*"])("does not take %s for api", async (id) => {
    const { run, cluster } = await operator();
    expect(await run(["cancel", "--opaque-id", id])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("No running search"),
    });
    expect(cluster.cancelledIds).toEqual([]);
  });

  it("heeds a dry run, and says so", async () => {
    const { run, cluster } = await operator();
    expect((await run(["cancel", "--opaque-id", "api"], { REAPER_DRY_RUN: "true" })).stderr).toContain(
      "no cancel was sent",
    );
    expect(cluster.cancelledIds).toEqual([]);
  });
});

it.each([
  ["", ["warning"]],
  ["api=30s", []],
])("doctor, with the limits %j and no right to read stats, says %j of that", async (limits, statuses) => {
  const { run, cluster } = await operator(limits);
  cluster.faults.stats = () => refusal(403, "security_exception");
  const { json } = await run(["doctor", "--json"]);
  expect([json.ok, json.checks.filter(({ name }) => name === "stats").map(({ status }) => status)]).toEqual([
    true,
    statuses,
  ]);
});
