import { expect, it } from "vitest";
import { describe as describeSearch } from "../../functions/reaper/search/described.js";
import { MAX_SHAPE_LENGTH } from "../../functions/reaper/search/shape/index.js";

const detailsOf = (description, kind = "search") =>
  describeSearch({ kind, top: {} }, description, { logQueries: false, withValues: false }).details;
const searching = (json) => `indices[logs], search_type[QUERY_THEN_FETCH], source[${json}]`;
const shapeOf = (source) => detailsOf(searching(JSON.stringify(source))).shape;
const wrapped = (query) => ({ wrapper: { query: Buffer.from(JSON.stringify(query)).toString("base64") } });

it.each([
  [{ terms: { path: ["/a", "/b"], boost: 1 } }, "{terms:{path:?}}"],
  [{ term: { format: { value: "pdf" } } }, "{term:{format:?}}"],
  [{ match: { title: { query: "x", fuzziness: "AUTO" } } }, "{match:{title:{query:?, fuzziness:?}}}"],
  [{ bool: { should: [{ term: { a: 1 } }, { term: { a: 2 } }] } }, "{bool:{should:[{term:{a:?}}, …]}}"],
  [{ bool: { should: [{ term: { a: 1 } }], minimum_should_match: "1" } }, "{term:{a:?}}"],
  [{ bool: { must_not: [{ term: { a: 1 } }] } }, "{bool:{must_not:[{term:{a:?}}]}}"],
  [{ query_string: { query: "a:*x AND NOT b:/y/ AND z~" } }, "{query_string:{query:(a:*? AND NOT b:/?/ AND ?~)}}"],
  [{ query_string: { query: "Ana Ruiz: results to:x" } }, "{query_string:{query:(? ?:? to:?)}}"],
  [wrapped({ wildcard: { notes: "*x*" } }), "{wrapper:{wildcard:{notes:?}}}"],
  [{ script: { script: { source: "doc['price'].value > 5" } } }, "{script:{script:(reads price)}}"],
  [{ script: { script: { id: "rank-v2", params: { a: 1 } } } }, "{script:{script:(id rank-v2)}}"],
  [{ knn: { field: "v", query_vector: [1], k: 5 } }, "{knn:{field:v, query_vector:?, k:?}}"],
  [{ knn: { v: { vector: [1], k: 5 } } }, "{knn:{v:{k:?}}}"],
  [
    {
      function_score: {
        functions: [{ filter: { match_all: { boost: 1 } }, gauss: { n: { origin: 1 }, multi_value_mode: "MIN" } }],
      },
    },
    "{function_score:{functions:[{gauss:{n:?}}]}}",
  ],
  [{ a_plugin: { field: "x" } }, "{a_plugin:?}"],
])("draws %j as %s", (query, shape) => expect(shapeOf({ query })).toBe(`{query:${shape}}`));

it.each([
  [
    "sql",
    "SELECT a FROM t /* x */ WHERE b IN (1, -2.5) AND c = 'it''s' -- y",
    "SELECT a FROM t WHERE b IN (?) AND c = ?",
  ],
  ["sql", String.raw`SELECT a FROM t WHERE b = 'C:\' AND c = 'x'`, "SELECT a FROM t WHERE b = …"],
  ["esql", 'FROM logs-* | WHERE a == """x"y""" | LIMIT 5', "FROM logs-* | WHERE a == ? | LIMIT ?"],
  ["eql", String.raw`indices[a], process where name == "x\"y"`, "process where name == ?"],
  [
    "ppl",
    "PPL [queryId=1]: search source=logs-web error status=active | stats count() by host",
    "PPL: search source=logs-web ? status=? | stats count() by host",
  ],
  ["scroll", "scrollId[abc]", undefined],
])("draws the %s %j", (kind, text, shape) => expect(detailsOf(text, kind).shape).toBe(shape));

it("leaves out the defaults that Elasticsearch 7.5 prints", () => {
  const description =
    'indices[numbers], types[], search_type[QUERY_THEN_FETCH], source[{"size":0,"query":{"bool":{"filter":[{"range":{"@timestamp":{"from":"now-30d","to":"now","include_lower":true,"include_upper":true,"boost":1.0}}},{"bool":{"should":[{"match_phrase":{"tenant":{"query":"acme","slop":0,"zero_terms_query":"NONE","boost":1.0}}}],"adjust_pure_negative":true,"minimum_should_match":"1","boost":1.0}},{"query_string":{"query":"message:*acme* AND status:500","fields":[],"type":"best_fields","default_operator":"or","max_determinized_states":10000,"enable_position_increments":true,"fuzziness":"AUTO","fuzzy_prefix_length":0,"fuzzy_max_expansions":50,"phrase_slop":0,"escape":false,"auto_generate_synonyms_phrase_query":true,"fuzzy_transpositions":true,"boost":1.0}}],"must_not":[{"terms":{"path":["acme"],"boost":1.0}}],"adjust_pure_negative":true,"boost":1.0}},"aggregations":{"acme":{"date_histogram":{"field":"@timestamp","fixed_interval":"1h","offset":0,"order":{"_key":"asc"},"keyed":false,"min_doc_count":0},"aggregations":{"b":{"terms":{"field":"host","size":10,"min_doc_count":1,"shard_min_doc_count":0,"show_term_doc_count_error":false,"order":[{"_count":"desc"},{"_key":"asc"}]},"aggregations":{"p":{"percentiles":{"field":"n","percents":[1.0,5.0,25.0,50.0,75.0,95.0,99.0],"keyed":true,"tdigest":{"compression":100.0}}}}}}}}}]';
  expect(detailsOf(description).shape).toBe(
    "{query:{bool:{filter:[{range:{@timestamp:?}}, {match_phrase:{tenant:?}}, {query_string:{query:(message:*? AND status:?)}}], must_not:[{terms:{path:?}}]}}, " +
      "aggs:{date_histogram:{field:@timestamp, fixed_interval:?}, aggs:{terms:{field:host}, aggs:{percentiles:{field:n, percents:?}}}}, size:?}",
  );
});

it("draws each different search of an msearch once", () => {
  const parts = ["a", "b", "a"].map((field, n) => searching(`{"query":{"term":{"${field}":${n}}}}`));
  expect(detailsOf(`requests[3]: ${parts.join(" | ")}`, "msearch").shape).toBe(
    "{query:{term:{a:?}}} + {query:{term:{b:?}}}",
  );
});

it("keeps the aggregations of a query that is too long to show", () => {
  const should = Array.from({ length: 20_000 }, (_, n) => ({ term: { [`field_${n % 999}`]: n } }));
  const shape = shapeOf({ query: { bool: { should } }, aggs: { a: { cardinality: { field: "user" } } } });
  expect(shape).toHaveLength(MAX_SHAPE_LENGTH);
  expect(shape).toMatch(/…, aggs:\{cardinality:\{field:user}}}$/);
});

it.each([
  ["search", searching(`{"query":${'{"bool":{"must":['.repeat(20_000)}${"]}}".repeat(20_000)}}`)],
  ["search", searching(`{"order":${"[".repeat(20_000)}${"]".repeat(20_000)}}`)],
  ["search", searching('{"query":{"term":{"a\\u001b[2J":1}}}')],
  ...["/*", "'", '"""', "\\", "a ", "1,"].flatMap((piece) =>
    ["sql", "esql", "ppl"].map((k) => [k, piece.repeat(50_000)]),
  ),
])("gives a short and printable shape for an extreme %s (%#)", (kind, description) => {
  const { shape } = detailsOf(description, kind);
  expect(shape.length).toBeLessThanOrEqual(MAX_SHAPE_LENGTH);
  expect(shape).not.toMatch(/\p{Cc}/u);
});
