import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { refusal } from "../fake/cluster.js";
import { forThisTest, servedCluster } from "../fake/fixtures.js";
import { listen, sendJson } from "../fake/serve.js";
import { CLI, cli, startCli } from "../rig/cli.js";
import { BUNDLE } from "../rig/lambda.js";
import { until } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { ROOT } from "../rig/tools.js";
import { operator, storm } from "./fixtures.js";

const linesOf = (text) =>
  text
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
const soon = (what, check) => until(what, check, 20_000, 25);

async function service(env, ...flags) {
  const running = startCli(["reap", "--watch", "--json", "--listen", "0", ...flags], env);
  onTestFinished(running.stop);
  const { url } = await soon("the listener", () => linesOf(running.stderr).find((line) => line.url));
  const get = async (path, options) => {
    const response = await fetch(url + path, options);
    return { status: response.status, text: await response.text() };
  };
  const metrics = async () => {
    const samples = (await get("/metrics")).text.matchAll(/^search_reaper_(.*) (\S+)$/gm);
    return Object.fromEntries([...samples].map(([, name, value]) => [name, Number(value)]));
  };
  const health = (status) => soon(`/healthz to give ${status}`, async () => (await get("/healthz")).status === status);
  return Object.assign(running, { url, get, metrics, health });
}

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
  const named = readFileSync(join(ROOT, "deploy/alerts.yml"), "utf8").match(/(?<=search_reaper_)\w+(?:\{.*?\})?/g);
  expect(Object.keys(metrics).map((name) => name.replace(/\{rule=.*/, ""))).toEqual(expect.arrayContaining(named));
});

it("has an alert rule for each alarm that the runbook explains", () => {
  const names = (file, pattern) => readFileSync(join(ROOT, file), "utf8").match(pattern);
  expect(names("deploy/alerts.yml", /(?<=alert: SearchReaper)\w+/g)).toHaveLength(8);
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
  expect(Object.keys(blind).filter((name) => !/_total|^info|^healthy/.test(name))).toEqual([]);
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

describe("at the start", () => {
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
