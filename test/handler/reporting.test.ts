import { expect, it } from "vitest";
import { described, nodeFailure, refusal } from "../fake/cluster.js";
import { expectFailure, servedCluster, warmFunction } from "../fake/fixtures.js";
import { invokeOnce } from "../rig/lambda.js";

const invoke = warmFunction();

it("publishes totals by Cluster, and cancels by Cluster and Rule", async () => {
  const { url, cluster, top } = await servedCluster();
  // The api search's cancel is answered last, so that the order of the lines cannot come from the order of the outcomes.
  cluster.faults.cancel = ({ id }, answer) => ({ ...answer(), delayMs: id === top.key ? 400 : 0 });
  cluster.search("café");
  const { embedded, records } = await invoke({
    ES_URL: url,
    REAPER_LIMITS: "api=1s, café=1s, idle=1s",
    REAPER_CLUSTER_NAME: "prod",
  });
  const byDimensions = (...names) => ({
    _aws: { CloudWatchMetrics: [{ Namespace: "SearchReaper", Dimensions: [names] }] },
    Cluster: "prod",
  });
  expect(embedded).toMatchObject([
    { ...byDimensions("Cluster"), SearchesCancelled: 2, SearchesStuck: 0 },
    { ...byDimensions("Cluster", "Rule"), Rule: "api", SearchesCancelled: 1 },
    { ...byDimensions("Cluster", "Rule"), Rule: "caf\\u{e9}", SearchesCancelled: 1 },
  ]);
  expect(records[0]).toMatchObject({ message: "Policy in force", rules: ["café=1s", "idle=1s", "api=1s"] });
});

it("reports what it saw, and then throws, when its cancels are refused", async () => {
  const { url, cluster } = await servedCluster();
  cluster.faults.cancel = () => refusal(403);
  const { metrics, audit, error } = await invoke({ ES_URL: url });
  expect(metrics).toMatchObject({ PassSucceeded: 0, SearchesOverdue: 1, CancelErrors: 1 });
  expect(audit).toMatchObject([{ outcome: "failed" }]);
  expect(error.message).toContain("cancel_task");
});

it.each([
  ["circuit_breaking_exception", "Data too large", /Data too large\)\. Check the nodes' health/],
  ["illegal_argument_exception", "value for key [X-Opaque-Id] already present", /already present\)\. Open Distro/],
])("fails, with the nodes' reason, when no node lists its tasks: %s", async (type, reason, message) => {
  const { url, cluster } = await servedCluster();
  const node_failures = ["n1", "n2"].map((node) => nodeFailure(node, type, reason));
  cluster.faults.list = () => ({ status: 200, body: { node_failures, tasks: [] } });
  expectFailure(await invoke({ ES_URL: url }), message);
});

it("goes on when one node does not list its tasks, and logs that node's reason", async () => {
  const { url, cluster } = await servedCluster();
  const node_failures = [nodeFailure("n3", "circuit_breaking_exception", "Data too large")];
  cluster.faults.list = (_, answer) => ({ status: 200, body: { ...answer().body, node_failures } });
  const { metrics, warnings } = await invoke({ ES_URL: url });
  expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesCancelled: 1, NodesUnreachable: 1 });
  expect(warnings).toMatchObject([
    { message: "A node is out of heap, and refuses the reaper's requests" },
    { nodes: ["n3"], error: expect.stringContaining("Data too large") },
  ]);
});

it.each(["LOG_LEVEL", "POWERTOOLS_LOG_LEVEL"])("writes its audit lines and metrics whatever %s is", async (name) => {
  const { url } = await servedCluster();
  const { audit, metrics } = await invoke({ ES_URL: url, [name]: "SILENT" });
  expect([audit, metrics]).toMatchObject([[{ outcome: "stopped" }], { SearchesCancelled: 1 }]);
});

it.each(["WARN", "ERROR", "FATAL"])("cancels nothing when Lambda would drop all below %s", async (level) => {
  const { url, cluster } = await servedCluster();
  const { error } = await invoke({ ES_URL: url, AWS_LAMBDA_LOG_LEVEL: level });
  expect([error.message, cluster.requests]).toEqual([expect.stringContaining("until it is INFO"), []]);
});

it.each([
  [{ AWS_LAMBDA_LOG_LEVEL: "INFO" }, "enforcing"],
  [{ REAPER_DRY_RUN: "true" }, "dry run"],
  [{ REAPER_RULES: '[{name: "new", caller: "x", limit: "1s", dryRun: true}]' }, "partly dry run"],
])("logs its mode with the policy (%j)", async (env, mode) => {
  const { url } = await servedCluster();
  expect((await invoke({ ES_URL: url, ...env })).records[0]).toMatchObject({ message: "Policy in force", mode });
});

it("keeps hostile headers and queries as short, harmless text", async () => {
  const { url, cluster } = await servedCluster();
  const forged = '{"_aws":{"CloudWatchMetrics":[{"Namespace":"Forged"}]},"PassSucceeded":0}';
  const headers = [
    "x".repeat(8000),
    forged,
    `"}\n${forged}\n`,
    '{"service":"a","__proto__":{"dryRun":true},"_aws":1,"outcome":"forged"}',
    "__proto__",
    "\u001b[2J\u0007\u009b\u202e\u2028\0",
    "{service:'\u2028'}",
    "%s %d $(reboot) '\"",
  ];
  for (const header of headers) cluster.search(header, { description: described("\u001b[2J", header) });
  const { lines, records, audit, embedded } = await invoke({ ES_URL: url, REAPER_LOG_QUERIES: "on" });
  expect(records).toHaveLength(lines.length);
  expect(audit.map(({ outcome }) => outcome)).toEqual(Array(headers.length + 1).fill("stopped"));
  expect(embedded.map(({ Rule }) => Rule)).toEqual([undefined, "*"]);
  expect(Math.max(...audit.map(({ caller }) => caller.length))).toBe(256);
  expect(audit.flatMap(({ caller, indices, query }) => [caller, indices, query]).join()).not.toMatch(
    /[\p{Cc}\p{Cf}\u2028]/u,
  );
});

it("runs on the Node that runs the tests as well as on Lambda's", async () => {
  const { url } = await servedCluster();
  const { audit } = await invokeOnce({ ES_URL: url, REAPER_LIMITS: "*=1s" }, { node: process.execPath });
  expect(audit).toMatchObject([{ outcome: "stopped" }]);
});
