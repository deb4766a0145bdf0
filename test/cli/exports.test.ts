import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { cli } from "../rig/cli.js";
import { until } from "../rig/processes.js";
import { operator, storm } from "./fixtures.js";

const FIRST_PAGE = { description: "indices[logs], search_type[QUERY_THEN_FETCH], scroll[1m], source[{}]" };
const SPARING = { REAPER_RULES: '{"name":"exports","kind":"export","limit":"never"}' };
const CAUTION = /1 page of a scroll or a point in time/;

it("has cancel warn of an export before it asks, and heed a never for exports", async () => {
  const { run, cluster, top } = await operator("");
  const page = cluster.search("api", FIRST_PAGE);
  expect((await run(["cancel", "--caller", "api"])).stderr).toMatch(CAUTION);
  expect(cluster.cancelledIds).toEqual([]);
  await run(["cancel", "--caller", "api", "--yes"], SPARING);
  expect(cluster.cancelledIds).toEqual([top.key]);
  const { json, stderr } = await run(["cancel", "--task", page.key, "--json"]);
  expect([json.searches, stderr]).toMatchObject([[{ kind: "search", export: true }], expect.stringMatching(CAUTION)]);
});

it("has plan tell an export, and reap and report say that one was cut", async () => {
  const { run, cluster } = await operator();
  cluster.search("etl", FIRST_PAGE);
  const { json } = await run(["plan", "--json"], { ...SPARING, REAPER_OVERLOAD_LIMITS: "*=1s" });
  expect(Object.fromEntries(json.searches.map((line) => [line.caller, line]))).toMatchObject({
    api: { verdict: "overdue", overloadRule: "*" },
    etl: { verdict: "spared", export: true },
  });
  expect((await run(["reap", "--dry-run"])).stdout).toContain("would cut an export");
  const input = (await run(["reap", "--json"])).stdout;
  expect((await cli(["report"], {}, { input })).stdout).toContain("An export was cut: cancelling 1 page");
});

it("has report show an overload in which the service cancelled nothing, from its standard output", async () => {
  const { start, cluster } = await storm("reports=never");
  const running = start(["reap", "--watch", "--json", "--overload-limits", "*=1m"]);
  await until("the watch", () => cluster.requests.length > 0);
  await sleep(3000);
  running.child.kill("SIGTERM");
  await running.ended;
  const { stdout, stderr } = await cli(["report"], {}, { input: running.stdout });
  expect(stdout).toMatch(/^Incident 1: .*nothing cancelled for it\n +Led by: +reports/);
  expect(stderr).toBe("");
});
