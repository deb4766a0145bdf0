import { expect, it } from "vitest";
import {
  DAY,
  differingNames,
  HOUR,
  MINUTE,
  NOW,
  ofMany,
  ofQuery,
  ofSource,
  panel,
  scoring,
  sizesOf,
  smallerIn,
  wrapped,
} from "./fixtures.js";

const typed = (query) => ({ query_string: { query, fuzziness: "AUTO" } });

it.each([
  [{}, { "hits:": 10, "depth:": 10, "indices:": 1, "searches:": 1 }],
  [
    { from: 9000, size: 50 },
    { "hits:": 50, "depth:": 9050 },
  ],
  [
    { aggs: { a: { terms: { field: "u", size: 500, shard_size: 900 } } } },
    { "count:size in terms on u": 500, "count:shard_size in terms on u": 900 },
  ],
  [
    { aggs: { a: { composite: { size: 700, sources: [{ x: { terms: { field: "u" } } }] } } } },
    { "count:size in composite": 700 },
  ],
  [{ aggs: { a: { top_hits: { from: 0, size: 100 } } } }, { "count:size in top_hits": 100 }],
  [{ aggs: { a: { filters: { filters: { x: typed("a"), y: typed("b") } } } } }, { "list/may:filters": 2 }],
  [
    { knn: [{ field: "v", query_vector: [1, 2], k: 5, num_candidates: 90 }] },
    { "count:k in knn": 5, "count:num_candidates in knn": 90 },
  ],
  [{ query: { knn: { v: { vector: [1, 2], k: 70 } } } }, { "count:k in v": 70 }],
])("finds the sizes of %j", (source, sizes) => expect(sizesOf(ofSource(source))).toMatchObject(sizes));

it.each([
  [{ terms: { id: [1, 2, 3], boost: 1 } }, { "list:id": 3 }],
  [{ ids: { values: ["a", "b"] } }, { "list:_id": 2 }],
  [{ bool: { should: [{ term: { a: 1 } }, { term: { a: 2 } }] } }, { "list/may:should": 2 }],
  [{ match: { m: { query: "one two three" } } }, { "words:m": 3 }],
  [{ match: { m: { query: "one two", fuzziness: "AUTO" } } }, { "fuzzy:m": 2 }],
  [{ multi_match: { query: "one two", fields: ["a^2.0"], fuzziness: 2 } }, { "fuzzy:": 2 }],
  [{ fuzzy: { m: { value: "one" } } }, { "fuzzy:m": 1 }],
  [{ wildcard: { m: { wildcard: "*one" } } }, { "leading:m": 1, "wildcards:m": 1 }],
  [{ prefix: { m: { value: "a" } } }, { "broad:m": 1 }],
  [{ regexp: { m: { value: ".*one" } } }, { "regex:m": 1, "leading:m": 1 }],
  [
    typed("*3fa9* ?b OR m:(*c* d*) e~2 /f.g/"),
    { "leading:": 2, "leading:m": 1, "wildcards:m": 2, "fuzzy:": 1, "regex:": 1 },
  ],
  [{ simple_query_string: { query: 'one~1 | tw* + "three four"' } }, { "fuzzy:": 1, "wildcards:": 1, "words:": 4 }],
  [wrapped(wrapped({ wildcard: { m: "*one" } })), { "leading:m": 1 }],
  [{ sparse_vector: { field: "v", query_vector: { cat: 1, dog: 2 } } }, { "list:query_vector": 2 }],
])("finds the sizes of the query %j", (query, sizes) => expect(sizesOf(ofQuery(query))).toMatchObject(sizes));

it.each(["*", "a:*", String.raw`\*a`, '"*a b*"', '"a b"~3', "a~0", "_exists_:a"])(
  "finds no costly term in %s",
  (text) => expect([...ofQuery(typed(text)).sizes.keys()].join()).not.toMatch(/leading|broad|wildcards|fuzzy|regex/),
);

it("matches a panel over another month, whatever its interval and its aggregations' names", () => {
  const costly = ofSource(panel({ ms: 30 * DAY, interval: { fixed_interval: "30m" } }));
  const other = ofSource(
    panel({ ms: 21 * DAY, end: NOW - 50 * DAY, interval: { calendar_interval: "1d" }, name: "x" }),
  );
  expect([other.form, smallerIn(costly, other), differingNames(costly, other)]).toEqual([costly.form, [], []]);
});

it.each([
  [{ ms: 30 * DAY }, { ms: 4 * HOUR, interval: { fixed_interval: "30s" } }, ["time:@timestamp"]],
  [{ ms: DAY, interval: { fixed_interval: "1s" } }, { ms: DAY }, ["buckets:@timestamp"]],
  [{ text: "*a1* *b2*" }, { text: "disk full" }, ["wildcards:", "broad:", "leading:"]],
])("tells the panel %j from %j", (heavy, light, keys) => {
  const [costly, cheap] = [heavy, light].map((options) => ofSource(panel(options)));
  expect([cheap.form, smallerIn(costly, cheap)]).toEqual([costly.form, keys]);
});

it("tells the test storm's runaways from their lookalikes and namesakes", () => {
  const costly = ofSource(scoring(5000, 400_000, 1));
  const others = [scoring(5000, 400_000, 77), scoring(5000, 200), scoring(2, 400_000)].map((source) =>
    ofSource(source),
  );
  expect(others.map(({ form }) => form)).toEqual(Array(3).fill(costly.form));
  expect(others.map((other) => smallerIn(costly, other))).toEqual([[], ["span:n"], ["list/may:functions"]]);
  expect(differingNames(costly, others[0])).toEqual(["option/may:origin in n"]);
});

it("shows one heavy search among the light ones of an msearch, wherever it stands", () => {
  const [light, heavy] = [panel({ ms: 15 * MINUTE }), panel({ ms: 30 * DAY })];
  const lookUp = { query: { range: { "@timestamp": { gte: "now-90d" } } } };
  const costly = ofMany([lookUp, light, heavy]);
  expect(ofMany([heavy, light, lookUp])).toEqual(costly);
  expect(smallerIn(costly, ofMany([lookUp, light, light]))).toEqual([expect.stringMatching(/^time#\w+:@timestamp$/)]);
});

it("folds the keys of a request that has too many", () => {
  const should = Array.from({ length: 300 }, (_, n) => ({ wildcard: { [`f${n}`]: "*a*" } }));
  const values = ofQuery({ bool: { should, filter: [{ term: { tenant: "acme" } }] } });
  expect([values.sizes.get("leading/may:many fields"), values.names.get("value:tenant")]).toEqual([300, "acme"]);
  const panels = Array.from({ length: 30 }, (_, n) => ({ ...panel(), sort: [{ [`f${n}`]: { order: "asc" } }] }));
  expect(ofMany(panels).sizes.get("time:@timestamp")).toBe(30 * HOUR);
});
