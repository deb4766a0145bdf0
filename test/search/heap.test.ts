import { expect, it } from "vitest";
import { canKeep } from "../../functions/reaper/search/heap.js";

const MEAN = { avg: { field: "n" } };
const HOSTS = { terms: { field: "host", size: 10 } };

it.each([
  ["little", { query: { match: { text: '"aggregations":{"size":100000' } } }],
  ["little", { size: 99, aggregations: { 'a"b': MEAN, most: { max: { field: "n" } } } }],
  ["hits", { size: 100 }],
  ["hits", { size: 9999, aggregations: { mean: MEAN } }],
  ["much", { aggregations: { mean: MEAN, hosts: HOSTS } }],
  ["much", { aggregations: { new: { not_known_yet: {} } } }],
  ["much", { aggregations: { hosts: { ...HOSTS, aggregations: { mean: MEAN } } } }],
  ["much", { from: 10_000 }],
])("says that it can keep %s: %j", (amount, query) => {
  expect(canKeep({ queries: ["{}", JSON.stringify(query)] })).toBe(amount);
});

it("never takes what it cannot read for little", () => {
  expect(canKeep({ queries: [] })).toBe("much");
  expect(canKeep({ queries: ["SELECT user FROM logs GROUP BY user"] })).toBe("much");
});
