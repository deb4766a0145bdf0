import { expect, it } from "vitest";
import { described, refusal } from "../fake/cluster.js";
import { servedCluster, warmFunction } from "../fake/fixtures.js";
import { invokeOnce } from "../rig/lambda.js";

const invoke = warmFunction();

it("publishes totals by Cluster, and cancels by Cluster and Rule", async () => {
  const { url, cluster } = await servedCluster();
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
