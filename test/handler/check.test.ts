import { expect, it } from "vitest";
import { refusal } from "../fake/cluster.js";
import { servedCluster } from "../fake/fixtures.js";
import { cli } from "../rig/cli.js";
import { invokeOnce } from "../rig/lambda.js";

const LIMITS = { REAPER_LIMITS: "api=1s" };
const check = (env, event = { check: true }) => invokeOnce({ ...LIMITS, ...env }, { event });
const named = ({ checks }, name) => checks.filter((one) => one.name === name);

it("returns what doctor prints, and neither cancels an overdue search nor publishes a metric", async () => {
  const { url, cluster, top } = await servedCluster();
  const { returned, embedded, audit } = await check({ ES_URL: url, REAPER_WATCH: "true" });
  expect(returned).toEqual((await cli(["doctor", "--json"], { ...LIMITS, ES_URL: url })).json);
  expect(named(returned, "cancel")).toMatchObject([{ status: "ok" }]);
  expect([returned.ok, embedded, audit, cluster.isRunning(top)]).toEqual([true, [], [], true]);
  expect(new Set(cluster.cancelledIds)).toEqual(new Set(["search-reaper-doctor:1"]));
  expect(cluster.sent("stats")).toEqual([]);
});

it.each([
  ["cancel", {}],
  ["stats", { REAPER_OVERLOAD_LIMITS: "api=1s" }],
])("names a missing right: %s", async (name, env) => {
  const { url, cluster } = await servedCluster();
  cluster.faults[name] = () => refusal(403, "security_exception");
  const { returned } = await check({ ES_URL: url, ...env });
  expect([returned.ok, returned.checks.filter(({ status }) => status === "failed")]).toMatchObject([false, [{ name }]]);
});

it.each([
  [{ "X-Opaque-Id": "search-reaper" }, "ok"],
  [{}, "warning"],
])("tells from its own listing whether the header gets through (%j)", async (headers, status) => {
  const { url, cluster } = await servedCluster();
  cluster.add({ action: "cluster:monitor/tasks/lists", tag: headers["X-Opaque-Id"] });
  expect(named((await check({ ES_URL: url })).returned, "header")).toMatchObject([{ status }]);
});

it("tells addresses of two clusters from those of one, and names one that is down, by listings alone", async () => {
  const [first, same, other] = await Promise.all([servedCluster(), servedCluster(), servedCluster()]);
  other.cluster.nodes = new Set(["m1"]);
  const down = await servedCluster((_, response) => response.writeHead(502).end());
  const addresses = async (...served) =>
    named((await check({ ES_URL: served.map(({ url }) => url).join() })).returned, "addresses");
  expect(await addresses(first, same)).toMatchObject([{ status: "ok" }]);
  expect(await addresses(first, same, down, other)).toMatchObject([
    { status: "warning", message: expect.stringContaining(down.url) },
    { status: "warning", message: expect.stringContaining(`${first.url} and ${other.url} are different clusters`) },
  ]);
  expect(other.cluster.requests.map(({ kind }) => kind)).toEqual(["list"]);
});

it("fails with no policy, as every pass would, while doctor goes on and points to suggest", async () => {
  const { url } = await servedCluster();
  const { returned, embedded } = await check({ ES_URL: url, REAPER_LIMITS: "" });
  expect([returned, embedded]).toMatchObject([{ ok: false, checks: [{ name: "settings", status: "failed" }] }, []]);
  const { status, json } = await cli(["doctor", "--json"], { ES_URL: url });
  expect([status, named(json, "settings"), named(json, "cancel")]).toMatchObject([
    0,
    [{ status: "warning", message: expect.stringContaining("search-reaper suggest") }],
    [{ status: "ok" }],
  ]);
});

it.each([
  ["*=30s", [expect.stringContaining("Only a wildcard covers Kibana's background task")]],
  ["kibana:task manager=never, *=30s", []],
])("warns when only a wildcard covers a background task of Kibana's (%s)", async (REAPER_LIMITS, messages) => {
  const { url, cluster } = await servedCluster();
  cluster.search("unknownId;kibana:task%20manager:run%20alerting%3Asiem.queryRule:1");
  const { returned } = await check({ ES_URL: url, REAPER_LIMITS });
  const warnings = named(returned, "policy").filter(({ status }) => status === "warning");
  expect([returned.ok, warnings.map(({ message }) => message)]).toEqual([true, messages]);
});

it.each([{ check: "true" }, { Check: true }, { check: 1 }, '{"check": true}'])(
  "runs no pass for the mistyped event %j",
  async (event) => {
    const { url, cluster } = await servedCluster();
    expect((await check({ ES_URL: url }, event)).error.message).toContain('send {"check": true}');
    expect(cluster.requests).toEqual([]);
  },
);

it.each([{ check: false }, null, { source: "aws.events", "detail-type": "Scheduled Event", detail: {} }])(
  "runs a pass for the event %j",
  async (event) => {
    const { url } = await servedCluster();
    expect((await check({ ES_URL: url }, event)).audit).toMatchObject([{ outcome: "stopped" }]);
  },
);
