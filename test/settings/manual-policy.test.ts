import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { parseEnvFile } from "../../functions/reaper/settings/env-file.js";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { simulation } from "../fake/simulate.js";

const manual = readFileSync(new URL("../../docs/policy.md", import.meta.url), "utf8");
const example = (language) => new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``).exec(manual)[1];
const recommended = parseEnvFile(example("sh"));
const ALERT = "unknownId;kibana:task%20manager:run%20alerting%3Asiem.queryRule:t";

it("reads the manual's policy and its rules without a warning", () => {
  expect(readSettings({ ...recommended, REAPER_RULES: example("json") }, { cluster: false }).warnings).toEqual([]);
});

it("spares an alerting rule from both limits of the manual's policy, and nobody else", async () => {
  const { cluster, reap } = simulation();
  cluster.threads = 2;
  cluster.search(ALERT, { ageMs: 86_400_000 });
  cluster.search("apiServer", { ageMs: 0 });
  cluster.search("other", { ageMs: 86_400_000, shards: 0 });
  cluster.search("billing", { ageMs: 0 });
  const { audit } = await reap({ ...recommended, REAPER_DRY_RUN: "false" });
  expect(audit).toMatchObject([
    { caller: "apiServer", cause: "overload" },
    { caller: "other", cause: "age" },
  ]);
});

it("spares every page of a reindex from another cluster under the manual's rule", async () => {
  const { cluster, reap } = simulation();
  cluster.search(undefined, { description: "indices[logs], search_type[QUERY_THEN_FETCH], scroll[5m], source[{}]" });
  cluster.search(undefined, { action: "indices:data/read/scroll" });
  const [REAPER_RULES] = /\{ "name": "exports".*?}/.exec(manual);
  const { metrics } = await reap({ REAPER_RULES, REAPER_UNTAGGED_LIMIT: "1s" });
  expect(metrics).toMatchObject({ SearchesRunning: 2, SearchesOverdue: 0, SearchesInDoubt: 0 });
});
