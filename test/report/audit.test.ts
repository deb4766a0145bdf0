import { expect, it } from "vitest";
import { ClusterApi } from "../../functions/reaper/cluster/api.js";
import { fingerprint } from "../../functions/reaper/search/fingerprint.js";
import { formatDuration } from "../../functions/reaper/text.js";
import { described } from "../fake/cluster.js";
import { simulation } from "../fake/simulate.js";

it.each([
  ['{"query":{"match":{"a":"x"}},"size":1}', '{"size":50,"query":{"match":{"a":"y"}}}', true],
  ['{"terms":{"a":[1]}}', '{"terms":{"a":["x","y"]}}', true],
  ['{"should":[{"term":{"a":1}}]}', '{"should":[{"term":{"a":2}},{"term":{"a":3}}]}', true],
  ["SELECT a FROM t WHERE b IN (1, 2) AND c = 'it''s'", "select a from t where b in (-3.5) and c = 'x'", true],
  ['{"match":{"a":"x"}}', '{"match":{"b":"x"}}', false],
  ['{"match":{"a":"x"}}', '{"wildcard":{"a":"x"}}', false],
  ['{"aggs":{"n":{"terms":{"field":"a"}}}}', '{"aggs":{"n":{"terms":{"field":"b"}}}}', false],
  ["FROM logs1 | LIMIT 5", "FROM logs2 | LIMIT 5", false],
])("gives %s and %s the same fingerprint: %s", (a, b, same) =>
  expect(fingerprint([a]) === fingerprint([b])).toBe(same),
);

it("keeps a query's values out of the audit line unless asked, and then cuts them to 4 KB", async () => {
  const { cluster, reap } = simulation();
  cluster.search("api", { description: described("logs", `private ${"é".repeat(5000)}`) });
  expect(JSON.stringify(await reap({ REAPER_DRY_RUN: "1" }))).not.toContain("private");
  const [{ query }] = (await reap({ REAPER_LOG_QUERIES: "1" })).audit;
  expect(query).toContain("private");
  expect(Buffer.byteLength(query)).toBeOneOf([4095, 4096]);
});

it("judges by all of a search's indices, and prints the first 20", async () => {
  const { cluster, reap } = simulation();
  const names = Array.from({ length: 30 }, (_, n) => `i${n}`);
  cluster.search("api", { description: described(names.join()) });
  expect((await reap({ REAPER_RULES: '{"name":"r","index":"i29","limit":"never"}' })).audit).toEqual([]);
  expect((await reap()).audit[0].indices).toEqual([...names.slice(0, 20), "(10 more)"]);
});

it.each([
  [0, "0s"],
  [1500, "1.5s"],
  [90_000, "1m30s"],
  [3_600_000, "1h"],
  [Infinity, "never"],
])("writes %d ms as %s", (ms, text) => expect(formatDuration(ms)).toBe(text));

it.each(["", "unset", "x:-1", ":1", "a:1,b:2", "../a:1", "a:1\n", "_all", "*"])(
  "sends nothing for the id %j",
  async (id) => {
    const sent = [];
    const api = new ClusterApi({ request: async (call) => sent.push(call) });
    await expect(api.cancel(id, 1000)).rejects.toThrow("not a task id");
    expect(sent).toEqual([]);
  },
);
