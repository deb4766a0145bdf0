import { expect, it } from "vitest";
import { fingerprint } from "../../functions/reaper/search/fingerprint.js";
import { ofSource } from "./values/fixtures.js";

const typed = (query) => ({ query_string: { query, analyze_wildcard: true } });
const wrapped = (query) => ({ wrapper: { query: Buffer.from(JSON.stringify(query)).toString("base64") } });
const script = (source) => ({ script: { script: { source, lang: "painless" } } });
const buckets = (filters) => ({ aggregations: { a: { filters: { filters } } } });
const of = (query) => fingerprint([JSON.stringify({ query })]);

it.each([
  ['{"size":1,"query":{"match":{"message":{"query":"x"}}}}', "d4bb5b9b64d5"],
  ['{"query":{"multi_match":{"query":"x","fields":["a^1.0","b^2.0"]}}}', "3fd8662a1364"],
  ['{"query":{"simple_query_string":{"query":"a | b*"}}}', "8426a83097f1"],
  ['{"aggregations":{"2":{"terms":{"field":"host","size":5}}}}', "0a44c989b5da"],
  ['{"aggregations":{"2":{"filters":{"filters":[{"term":{"a":1}}]}}}}', "11719bc3c5dc"],
  ['{"knn":[{"field":"v","query_vector":[0.1,0.2],"k":3}]}', "752ae9d79f98"],
  ['{"query":{"match":{"query_string":{"query":"a:b"}}}}', "9893426ded29"],
  ['{"query":{"term":{"script":{"value":"a"}}}}', "58699de95188"],
  ["SELECT a FROM t WHERE b = 1", "752e31552faf"],
])("keeps the released fingerprint of %s", (query, released) => expect(fingerprint([query])).toBe(released));

it.each([
  [typed("level:warn"), typed("level:error"), true],
  [typed("disk"), typed("disk OR full"), true],
  [typed("n:[1 TO 5]"), typed("n:[7 TO *]"), true],
  [typed("level:warn"), typed("host:warn"), false],
  [typed("level:warn"), typed("NOT level:warn"), false],
  [typed("level:warn"), typed("level:/w.*n/"), false],
  [typed("disk*"), typed("*disk"), false],
  [typed("disk"), typed("*"), false],
  [wrapped({ term: { a: 1 } }), wrapped({ term: { a: 2 } }), true],
  [wrapped({ term: { a: 1 } }), wrapped({ prefix: { a: 1 } }), false],
  [wrapped(typed("a:b")), wrapped(typed("a:*b")), false],
  [script("doc['a'].value > 1 && x == 'p'"), script('doc["a"].value>25 && x=="q" // note'), true],
  [script("doc['a'].value > 1"), script("doc['b'].value > 1"), false],
  [script("return 1"), script("while (true) {} return 1"), false],
  [{ script: { script: { id: "a" } } }, { script: { script: { id: "b" } } }, false],
  [buckets({ ana: { term: { u: 1 } } }), buckets({ ben: { term: { u: 2 } }, eva: { term: { u: 3 } } }), true],
  [buckets({ ana: { term: { u: 1 } } }), buckets({ ana: { term: { v: 1 } } }), false],
  [
    { sparse_vector: { field: "v", query_vector: { cat: 1 } } },
    { sparse_vector: { field: "v", query_vector: { dog: 1 } } },
    true,
  ],
  [{ weighted_tokens: { v: { tokens: { cat: 1 } } } }, { weighted_tokens: { v: { tokens: { dog: 1 } } } }, true],
  [
    { neural_sparse: { v: { query_tokens: { cat: 1 } } } },
    { neural_sparse: { v: { query_tokens: { dog: 1 } } } },
    true,
  ],
  [
    { neural_sparse: { v: { query_tokens: { cat: 1 } } } },
    { neural_sparse: { w: { query_tokens: { cat: 1 } } } },
    false,
  ],
])("gives %j and %j the same fingerprint: %s", (a, b, same) => expect(of(a) === of(b)).toBe(same));

it.each([..."\"'\\([/* a"])("gets through a query string and a script of a million %j", (piece) => {
  const text = piece.repeat(1_000_000);
  expect(of([typed(text), script(text), { wrapper: { query: text } }])).toMatch(/^[\da-f]{12}$/);
});

it("gives a search the same fingerprint and values before and after Elasticsearch 8 has filled in its tdigest", () => {
  const [waiting, running] = [{}, { execution_hint: "DEFAULT" }].map((hint) =>
    JSON.stringify({ aggregations: { p: { percentiles: { field: "took", tdigest: { compression: 100, ...hint } } } } }),
  );
  expect(fingerprint([running])).toBe(fingerprint([waiting]));
  expect(ofSource(running)).toEqual(ofSource(waiting));
  expect(ofSource(running)).toBeDefined();
});
