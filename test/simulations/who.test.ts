import { expect, it } from "vitest";
import { fingerprint } from "../../functions/reaper/search/fingerprint.js";
import { described } from "../fake/cluster.js";
import { simulation } from "../fake/simulate.js";
import { culpritsOf } from "../report/fixtures.js";
import { overloaded, POLICY } from "./overload-fixtures.js";

const OTHER = { description: 'indices[logs], source[{"query":{"term":{"n":1}}}]' };
const USUAL = fingerprint(['{"query":{"match":{"message":"x"}}}']);
const rules = (rule) => ({ REAPER_RULES: JSON.stringify({ name: "r", fingerprint: USUAL, ...rule }) });

it("writes each shape once in an invocation, and the header on every line", async () => {
  const { cluster, reap } = simulation();
  cluster.search('{"service":"api"}', { description: described("logs", "a") });
  cluster.search("x".repeat(300), { description: described("logs", "b") });
  cluster.search(undefined, OTHER);
  const env = { REAPER_DRY_RUN: "1", REAPER_UNTAGGED_LIMIT: "30s" };
  for (const { audit } of [await reap(env), await reap(env)]) {
    expect(audit.map(({ opaqueId, shape }) => [opaqueId, shape])).toEqual([
      ['{"service":"api"}', "{query:{match:{message:?}}}"],
      [`${"x".repeat(255)}…`, undefined],
      [null, "{query:{term:{n:?}}}"],
    ]);
  }
});

it("fetches the fingerprint that a rule needs, and spares in doubt a search that shows none", async () => {
  const { cluster, reap } = simulation();
  cluster.search("api");
  cluster.search("api", { description: "" });
  const other = cluster.search("api", OTHER);
  const { outcomes, metrics } = await reap(rules({ limit: "never" }));
  expect(outcomes).toEqual({ [other.key]: "stopped" });
  expect(metrics.SearchesInDoubt).toBe(1);
});

it.each([
  [{ overloadLimit: "never" }, {}, []],
  [{ limit: "never" }, {}, []],
  [{ limit: "never" }, { description: "" }, []],
  [{ limit: "never" }, OTHER, ["*"]],
  [{ overloadLimit: "500ms" }, {}, ["r"]],
])("in overload, with a rule of %j, cancels a holder with %j by %j", async (rule, holder, by) => {
  const { audit } = await overloaded(holder).reap({ ...POLICY, ...rules(rule) });
  expect(audit.map((line) => line.rule)).toEqual(by);
});

it("cancels the next runaway sooner with the rule that the digest offers", async () => {
  const [{ rule }] = culpritsOf((await overloaded().reap(POLICY)).audit);
  const { reap, runaway } = overloaded();
  const { audit } = await reap({ ...POLICY, REAPER_RULES: JSON.stringify(rule) });
  expect(audit).toMatchObject([{ taskId: runaway.key, rule: rule.name, limitMs: 500 }]);
});
