import { expect, it } from "vitest";
import { described, FakeCluster } from "../fake/cluster.js";
import { cli } from "../rig/cli.js";

const ALERT = "unknownId;kibana:task%20manager:run%20alerting%3A.es-query:7";

/** What `plan --from` makes of the listing of a cluster that `fill` has filled. */
async function plan(env, fill, edit = (body) => JSON.stringify(body)) {
  const cluster = new FakeCluster();
  fill(cluster);
  const input = edit(cluster.handle("GET", "/_tasks?detailed=true").body);
  const { json, stderr, status } = await cli(["plan", "--json", "--from", "-"], env, { input });
  return { status, searches: json?.searches, stderr: stderr.replace(/\s+/g, " ") };
}

it("judges a saved async search as on a live cluster, and spares any other search whose parent is missing", async () => {
  const { searches } = await plan({ REAPER_LIMITS: "*=30s" }, (cluster) => {
    cluster.search("async", { parent: "n1:900", description: `async_search{${described()}}`, ageMs: 90_000 });
    cluster.search("orphan", { parent: "n1:901" });
  });
  expect(searches).toMatchObject([
    { caller: "async", kind: "async", indices: ["logs"], verdict: "overdue" },
    { caller: "orphan", verdict: "spared", reason: expect.stringContaining("the file does not show it") },
  ]);
});

it.each([
  ["*=30s", "overdue", expect.stringMatching(/Only a wildcard covers .*run alerting:\.es-query/)],
  ["*=30s, kibana:task manager=never", "spared", ""],
])("under %s finds an alerting rule's search %s, and warns only of a wildcard", async (limits, verdict, stderr) => {
  expect(await plan({ REAPER_LIMITS: limits }, (cluster) => cluster.search(ALERT))).toMatchObject({
    status: 0,
    searches: [{ verdict }],
    stderr,
  });
});

it("warns when the headers were left out of the file", async () => {
  const withoutHeaders = (body) => JSON.stringify(body, (key, value) => (key === "headers" ? undefined : value));
  const { stderr } = await plan({ REAPER_UNTAGGED_LIMIT: "30s" }, (cluster) => cluster.search("api"), withoutHeaders);
  expect(stderr).toContain("shows no headers");
});

it("shows the overload limit that a rule on a fingerprint gives", async () => {
  const fill = (cluster) => cluster.search("api");
  const [{ fingerprint }] = (await plan({ REAPER_LIMITS: "*=1h" }, fill)).searches;
  const REAPER_RULES = JSON.stringify({ name: "panel", fingerprint, overloadLimit: "2s" });
  expect((await plan({ REAPER_RULES }, fill)).searches).toMatchObject([
    { overloadRule: "panel", overloadLimitMs: 2000 },
  ]);
});
