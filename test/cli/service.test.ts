import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { describe, expect, it } from "vitest";
import { refusal } from "../fake/cluster.js";
import { forThisTest, servedCluster } from "../fake/fixtures.js";
import { listen, sendJson } from "../fake/serve.js";
import { CLI, cli } from "../rig/cli.js";
import { BUNDLE } from "../rig/lambda.js";
import { cleanEnv } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { linesOf, service, settingsFile, soon } from "../rig/service.js";
import { ROOT } from "../rig/tools.js";
import { operator, storm } from "./fixtures.js";

it("states its policy, counts its cancels from zero, and gives every line a time and the cluster", async () => {
  const { env, cluster } = await operator("*=1s, billing=never, idle=1h");
  cluster.search("secret-caller");
  const running = await service({ ...env, REAPER_CLUSTER_NAME: "logs", REAPER_UNTAGGED_LIMIT: "" });
  await soon("two audit lines", () => linesOf(running.stdout).length === 2);

  expect(running.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect(await running.metrics()).toMatchObject({
    healthy: 1,
    searches_running: 2,
    'searches_cancelled_total{rule="*",cause="age"}': 2,
    'searches_cancelled_total{rule="idle",cause="age"}': 0,
    'searches_overdue_total{outcome="stopped"}': 2,
    'searches_overdue_total{outcome="stuck"}': 0,
    'passes_total{result="failed"}': 0,
  });
  expect((await running.get("/metrics")).text).not.toMatch(/secret-caller|billing|^search_reaper_nodes_overloaded/m);
  expect(await running.get("/")).toMatchObject({ status: 404 });
  expect(await running.get("/metrics", { method: "POST" })).toMatchObject({ status: 405 });
  expect(linesOf(running.stderr)).toContainEqual(
    expect.objectContaining({ mode: "enforcing", rules: ["billing=never", "idle=1h", "*=1s"] }),
  );
  for (const line of linesOf(running.stdout + running.stderr))
    expect(line).toMatchObject({ cluster: "logs", time: expect.stringMatching(/^\d{4}-.*Z$/) });
});

it("says in words that it is a dry run", async () => {
  const { start, cluster } = await operator();
  const running = start(["reap", "--watch", "--dry-run"]);
  await soon("a line", () => running.stdout.includes("would-cancel"));
  expect(running.stderr).toContain("Mode: dry run, at most 500 cancels a minute\nLimits: *=30s (dry run)\n");
  expect(cluster.cancelledIds).toEqual([]);
});

it("measures an overload, and has every metric that the alert rules name", async () => {
  const { env } = await storm();
  const running = await service(env, "--overload-limits", "reports=250ms");
  await soon("two audit lines", () => linesOf(running.stdout).length === 2);
  const metrics = await running.metrics();
  const cancelled = (cause) => metrics[`searches_cancelled_total{rule="reports",cause="${cause}"}`];
  expect(cancelled("overload") + cancelled("repeat")).toBe(2);
  expect(metrics).toMatchObject({ nodes_overloaded: 2, searches_waiting: 5 });
  expect(metrics.overloaded_seconds_total).toBeGreaterThan(0.25);
  const rules = readFileSync(join(ROOT, "deploy/alerts.yml"), "utf8").replace(/#.*/g, "");
  const named = rules.match(/(?<=search_reaper_)\w+(?:\{.*?\})?/g);
  expect(Object.keys(metrics).map((name) => name.replace(/\{(?:rule|version)=.*/, ""))).toEqual(
    expect.arrayContaining(named),
  );
});

it("has an alert rule for each alarm that the runbook explains", () => {
  const names = (file, pattern) => readFileSync(join(ROOT, file), "utf8").match(pattern);
  expect(names("deploy/alerts.yml", /(?<=alert: SearchReaper)\w+/g)).toHaveLength(10);
  expect(names("docs/runbook.md", /(?<=^#+ )\w+$/gm)).toEqual(
    expect.arrayContaining(names("deploy/alerts.yml", /(?<=alert: SearchReaper)\w+/g)),
  );
});

it.each(["list", "stats"])("is unhealthy and claims no calm while %s fails, and recovers", async (kind) => {
  const { env, cluster } = await operator("*=1s");
  const running = await service(env, "--overload-limits", "*=1s");
  await running.health(200);
  cluster.faults[kind] = () => refusal(503);
  await running.health(503);
  const blind = await running.metrics();
  expect(blind.healthy).toBe(0);
  expect(Object.keys(blind).filter((name) => !/_total|^info|^healthy|^settings_valid/.test(name))).toEqual([]);
  cluster.faults = {};
  await running.health(200);
  expect(await running.metrics()).toMatchObject({ healthy: 1, nodes_overloaded: 0 });
  expect(linesOf(running.stderr)).toContainEqual(expect.objectContaining({ level: "WARN", error: expect.any(String) }));
});

it("is unhealthy until its first listing is answered", async () => {
  const { env, cluster } = await operator();
  cluster.faults.list = () => "hang";
  expect(await (await service(env)).get("/healthz")).toEqual({
    status: 503,
    text: "blind: no listing has been answered yet\n",
  });
});

it("confirms the cancel under way on SIGTERM, and exits", async () => {
  const { env, cluster, top } = await operator();
  top.immortal = true;
  const running = await service(env);
  await soon("the cancel", () => cluster.cancelledIds.length > 0);
  running.child.kill("SIGTERM");
  const listings = cluster.sent("list").length;
  await soon("another listing", () => cluster.sent("list").length > listings);
  top.immortal = false;
  expect([await running.ended, linesOf(running.stdout)]).toMatchObject([0, [{ outcome: "stopped" }]]);
});

it("exits 1 when its reader goes away", async () => {
  const { start } = await operator();
  const running = start(["reap", "--watch"]);
  running.child.stdout.destroy();
  expect([await running.ended, running.stderr]).toEqual([1, expect.stringContaining("The output was closed")]);
});

it.each(["SIGHUP", "SIGQUIT", "SIGUSR2", "SIGABRT"])("loses no audit line to %s", async (signal) => {
  const { env, cluster, top } = await operator();
  top.immortal = true;
  const running = await service(env);
  await soon("the cancel", () => cluster.cancelledIds.length > 0);
  if (signal === "SIGHUP") await running.says("no settings file", running.hangUp);
  running.child.kill(signal === "SIGHUP" ? "SIGTERM" : signal);
  top.immortal = false;
  expect([await running.ended, linesOf(running.stdout)]).toMatchObject([0, [{ outcome: "stopped" }]]);
});

it("cancels nothing and is unhealthy while nobody reads its audit lines, and still exits", async () => {
  const { env, cluster } = await operator("*=1s");
  const running = await service({ ...env, REAPER_MAX_CANCELS: "5000" });
  const fillPipe = () => {
    running.child.stdout.pause();
    for (let n = 0; n < 600; n++) cluster.search(`${n}${"x".repeat(200)}`, { shards: 0 });
  };
  await running.says("Nobody reads", fillPipe);
  expect(await running.get("/healthz")).toMatchObject({ status: 503, text: expect.stringContaining("nobody reads") });
  const late = cluster.search("late");
  const listings = cluster.sent("list").length;
  await soon("another listing", () => cluster.sent("list").length > listings);
  expect(cluster.cancelledIds).not.toContain(late.key);

  await running.says("are read again", () => running.child.stdout.resume());
  await soon("its cancel", () => cluster.cancelledIds.includes(late.key));
  await running.says("Nobody reads", fillPipe);
  running.child.kill("SIGTERM");
  expect(await once(running.child, "exit")).toEqual([1, null]);
});

it.runIf(existsSync("/dev/full"))("ends when the disk is full, and says so", async () => {
  const [{ env }, full] = [await operator(), openSync("/dev/full", "w")];
  const options = { env: cleanEnv(env), cwd: scratchDir(), stdio: ["ignore", full, "pipe"], timeout: 60_000 };
  const child = spawn(process.execPath, [CLI, "reap", "--watch"], options);
  closeSync(full);
  const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, "exit")]);
  expect([status, stderr]).toEqual([1, expect.stringContaining("the disk is full")]);
});

it("warns at the first cancel that is forbidden, and not at the minute's end", async () => {
  const { env, cluster } = await operator();
  cluster.faults.cancel = () => refusal(403);
  const running = await service(env);
  await soon("the warning", () => running.stderr.includes("The cluster refuses the reaper's cancels"));
});

it("names each holder that it must spare, in words", async () => {
  const { start, cluster } = await operator("");
  cluster.tasks.clear();
  cluster.threads = 1;
  const [holder] = [cluster.search(undefined), cluster.search("web")];
  const running = start(["reap", "--watch", "--overload-limits", "*=1s"]);
  await soon("some samples", () => cluster.sent("stats").length > 12);
  running.child.kill("SIGTERM");
  await running.ended;
  expect(running.stderr).toMatch(new RegExp(`holders: ${holder.key}, \\(untagged\\), .*no overload limit covers it`));
});

it("writes Load lines and counts thread time by caller, from when the profile is turned on", async () => {
  const { env } = await storm("*=1h");
  const file = settingsFile("REAPER_PROFILE=false\n");
  const running = await service(env, "--settings", file.path);
  await running.health(200);
  expect(Object.keys(await running.metrics()).join()).not.toContain("thread_seconds");
  file.swap("REAPER_PROFILE=true\n");
  const line = await soon("a line", () => linesOf(running.stdout).find(({ message }) => message === "Load"));
  expect(line.groups[0]).toMatchObject({ caller: "reports", threads: 4 });
  expect(await running.metrics()).toMatchObject({
    'thread_seconds_total{caller="reports"}': expect.closeTo((4 * line.seenMs) / 1000),
    'thread_seconds_total{caller="other"}': 0,
  });
});

describe("at the start", () => {
  it("reads its settings from a named pipe", async () => {
    const [{ url }, pipe] = [await operator(), join(scratchDir(), "pipe")];
    execFileSync("mkfifo", [pipe]);
    spawn("sh", ["-c", 'echo "REAPER_LIMITS=*=1s" > "$0"', pipe], { timeout: 60_000 });
    const running = await service({ ES_URL: url }, "--settings", pipe);
    await soon("an audit line", () => running.stdout);
  });

  it("takes the settings of the Kubernetes manifest, as a dry run of the starter policy", async () => {
    const { url } = await operator();
    const [, block] = /reaper\.env: \|\n(.*?)---/s.exec(readFileSync(join(ROOT, "deploy/kubernetes.yml"), "utf8"));
    const file = settingsFile(block.replace(/^ +(?:ES_.*)?/gm, ""));
    const running = await service({ ES_URL: url }, "--settings", file.path);
    await running.health(200);
    expect(linesOf(running.stderr).slice(1)).toMatchObject([{ mode: "dry run", maxWaitMs: 500, cluster: "logs" }]);
  });

  it("refuses a taken port, in JSON if asked", async () => {
    const { run, cluster } = await operator();
    const { port } = new URL((await forThisTest(listen(() => {}))).url);
    const { status, json, stderr } = await run(["reap", "--watch", "--json", "--listen", port]);
    expect([status, json.error]).toEqual([2, `Cannot listen on "${port}": the port is taken.`]);
    expect([linesOf(stderr), cluster.requests]).toMatchObject([[{ level: "ERROR", error: json.error }], []]);
  });

  it.each([
    [["--listen", "9464"], {}, "needs --watch"],
    [["--watch", "--settings", "."], {}, "it is a folder"],
    [["--watch"], { ES_API_KEY_FILE: "./missing" }, 'ES_API_KEY_FILE: the file "./missing" cannot be read (ENOENT)'],
    [["--watch"], { ES_USERNAME: "u", ES_PASSWORD_FILE: "hunter2" }, "ES_PASSWORD_FILE: the file cannot be read"],
  ])("exits 2 on %j with %j", async (flags, env, message) => {
    const { run, cluster } = await operator();
    const { status, stderr } = await run(["reap", ...flags], env);
    expect([status, stderr, cluster.requests]).toEqual([2, expect.stringContaining(message), []]);
  });
});

it("reads its login again after a refusal, even if the file changes only later, and never shows it", async () => {
  let password = "first-password";
  const { url } = await servedCluster((request, response, next) =>
    request.headers.authorization === `Basic ${btoa(`reaper:${password}`)}` ? next() : sendJson(response, 401, {}),
  );
  const ES_PASSWORD_FILE = join(scratchDir(), "password");
  writeFileSync(ES_PASSWORD_FILE, `${password}\n`);
  const running = await service({ ES_URL: url, REAPER_LIMITS: "*=1s", ES_USERNAME: "reaper", ES_PASSWORD_FILE });
  await running.health(200);
  password = "second-password";
  await running.health(503);
  const pages = [await running.get("/healthz"), await running.get("/metrics")];
  writeFileSync(ES_PASSWORD_FILE, password);
  await running.health(200);
  expect(JSON.stringify([pages, running.stdout, running.stderr])).not.toContain("-password");
});

it("takes the address and the login from a file with the secret's JSON", async () => {
  const { url } = await servedCluster((request, response, next) =>
    request.headers.authorization === "Bearer abc" ? next() : sendJson(response, 401, {}),
  );
  const ES_SECRET_FILE = join(scratchDir(), "secret.json");
  writeFileSync(ES_SECRET_FILE, JSON.stringify({ url, token: "abc" }));
  expect((await cli(["reap", "--limits", "*=1s"], { ES_SECRET_FILE })).stdout).toContain("1 cancelled");
});

it("keeps the Prometheus client out of the function", () => {
  const hasClient = (file) => readFileSync(file, "utf8").includes("text/plain; version=0.0.4");
  expect([CLI, BUNDLE].map(hasClient)).toEqual([true, false]);
});
