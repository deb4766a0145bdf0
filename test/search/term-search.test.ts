import { expect, it } from "vitest";
import { isTermSearch } from "../../functions/reaper/search/term-search.js";

const term = { term: { user: { value: "u7" } } };

it.each([
  { query: term },
  { size: 10, query: { bool: { filter: [term, { range: { n: { gte: 1 } } }], boost: 1 } }, sort: [{ n: "desc" }] },
])("takes %j for a search by exact terms", (source) => {
  expect(isTermSearch(source)).toBe(true);
});

it.each([
  {},
  { query: { range: { n: { gte: 1 } } } },
  { query: term, aggregations: {} },
  { query: term, from: 95, size: 10 },
  { query: term, sort: [{ _script: {} }] },
  { query: { bool: { filter: [term], should: [{ wildcard: { url: "*a*" } }] } } },
  { query: { bool: { filter: [term, { match: { message: "a" } }] } } },
  { query: { terms: { user: Array(101).fill(0) } } },
])("does not take %j for one", (source) => {
  expect(isTermSearch(source)).toBe(false);
});
