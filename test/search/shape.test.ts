import fc from "fast-check";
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

/** Every value has this in it. It would pass for a field or for a word of the query language. */
const SECRET = "zzq";
const NUMBER = 737;
const join = (...parts) => fc.tuple(...parts).map((pieces) => pieces.join(""));
const noise = fc
  .array(fc.constantFrom(...`"'\\/:*()[]{}|#\`= \n`, "--", "//", "/*", "*/", '"""', "doc['", SECRET), { maxLength: 5 })
  .map((pieces) => pieces.join(""));
const secret = fc.oneof(fc.constant(SECRET), join(noise, fc.constant(SECRET), noise));
const field = fc.constantFrom("field", "fields", "path", "query", "script", "id", "filter", "sort", "message");
const backslashed = (text, quote = '"') => quote + text.replace(new RegExp(`[\\\\${quote}]`, "g"), "\\$&") + quote;
const lucene = (text) => text.replace(/[^a-z]/g, "\\$&");
const oneOf = (makers) => fc.tuple(fc.constantFrom(...makers), field, secret);

const script = oneOf([
  (f, v) => ({ source: `doc['${f}'].value == ${backslashed(v)} && n > ${NUMBER}` }),
  (f, v) => ({ source: `params.allowed.containsKey(${backslashed(v, "'")})`, params: { [f]: v, [v]: 1 } }),
  (f) => ({ source: `doc['${f}'].value =~ /${SECRET}/ // ${SECRET}\n && params['${SECRET}']` }),
]).map(([make, f, v]) => make(f, v));

const leaf = fc
  .tuple(
    oneOf([
      ...["term", "match", "wildcard", "prefix", "a_plugin"].map((type) => (f, v) => ({ [type]: { [f]: v } })),
      (f, v) => ({ match: { [f]: { query: v, _name: v, analyzer: v } } }),
      (f, v) => ({ terms: { [f]: [v, NUMBER] } }),
      (f, v) => ({ terms: { [f]: { index: v, id: v, routing: v } } }),
      (f, v) => ({ range: { [f]: { from: v, to: NUMBER } } }),
      (_, v) => ({ ids: { values: [v] } }),
      (f, v) => ({ multi_match: { query: v, fields: [f] } }),
      (_, v) => ({ simple_query_string: { query: v } }),
      (f, v) => ({
        query_string: { query: `${f}:${lucene(v)} OR ${backslashed(v)} ${f}:[${NUMBER} TO *] /${SECRET}/` },
      }),
      () => ({ query_string: { query: `${SECRET}@example.com: ${SECRET}* -${SECRET}~2` } }),
      (f, v) => ({ percolate: { field: "q", document: { [f]: v, [v]: 1 } } }),
      (f, v) => ({ more_like_this: { like: [v, { doc: { [f]: v } }] } }),
      (_, v) => ({ sparse_vector: { field: "v", query_vector: { [v]: 1 } } }),
      (f, v) => ({ neural_sparse: { [f]: { query_tokens: { [v]: 1 } } } }),
      (f, v) => ({ intervals: { [f]: { match: { query: v } } } }),
      () => ({ exists: { field: `share_names.${SECRET}` } }),
      () => ({ bool: { filter: [{ exists: { field: `seen.${SECRET}` } }, { term: { owner: { value: SECRET } } }] } }),
      (_f, _v, code) => ({ script: { script: code } }),
    ]),
    script,
  )
  .map(([[make, f, v], code]) => make(f, v, code));

const { query } = fc.letrec((tie) => ({
  query: fc.oneof(
    { maxDepth: 2 },
    leaf,
    tie("query").map(wrapped),
    fc.array(tie("query"), { maxLength: 2 }).map((should) => ({ bool: { should } })),
    tie("query").map((inner) => ({ nested: { path: "items", query: inner } })),
  ),
}));

const source = fc
  .tuple(
    oneOf([
      (_f, _v, q) => ({ query: q }),
      (_f, _v, q) => ({ post_filter: q, size: NUMBER }),
      (_, v, q) => ({ aggregations: { [v]: { filters: { filters: { [v]: q } }, meta: { field: v } } } }),
      (_, v, q) => ({ aggs: { [v]: { filter: q, aggs: { [v]: { adjacency_matrix: { filters: { [v]: q } } } } } } }),
      (f, v) => ({ aggs: { a: { terms: { field: f, include: [v], missing: v, order: [{ [v]: "asc" }] } } } }),
      (f, v) => ({ aggs: { a: { composite: { sources: [{ [v]: { terms: { field: f } } }], after: { [f]: v } } } } }),
      (_, v) => ({ aggs: { a: { bucket_sort: { sort: [{ [v]: {} }] } }, b: { sum_bucket: { buckets_path: v } } } }),
      (f, v) => ({ search_after: [v], suggest: { [v]: { text: v } }, ext: { [f]: v }, pit: { id: v }, stats: [v] }),
      (_f, v, _q, code) => ({ script_fields: { [v]: { script: code } }, sort: [{ _script: { script: code } }] }),
    ]),
    query,
    script,
  )
  .map(([[make, f, v], q, code]) => JSON.stringify(make(f, v, q, code)));

const statement = (kind, start, literals) =>
  fc
    .array(fc.tuple(fc.constantFrom(...literals), secret), { minLength: 1, maxLength: 3 })
    .map((terms) => [kind, start + terms.map(([write, value]) => `a = ${write(value)}`).join(" and ")]);
const doubled = (value) => `'${value.replaceAll("'", "''")}'`;
const commented = (mark) => (value) => `${NUMBER} ${mark} ${value.replaceAll("\n", "")}\n`;
const nested = () => `1 /* /* */ ${SECRET} */`;
const raw = (value) => `"""${value.replace(/"+/g, '"')}"""`;

const request = fc.oneof(
  { weight: 6, arbitrary: source.map((json) => ["search", searching(json)]) },
  fc.tuple(source, source).map((two) => ["msearch", `requests[2]: ${two.map(searching).join(" | ")}`]),
  source.map((json) => ["search", searching(`${json}}`)]),
  statement("sql", "select a from t where ", [doubled, (value) => backslashed(value, "'"), commented("--"), nested]),
  statement("esql", "from t | where ", [backslashed, raw, commented("//"), nested]),
  statement("eql", "indices[a], any where ", [backslashed, raw, commented("//")]),
  statement("ppl", "PPL [queryId=1]: source=t | where ", [backslashed, doubled]),
  statement("ppl", "PPL [queryId=1]: search source=t ", [backslashed, () => `${SECRET} ${SECRET}`]),
);

it("lets no value of a query into what is logged", () => {
  const shapes = new Set();
  const property = fc.property(request, ([kind, description]) => {
    const { shape, indices, query: text } = detailsOf(description, kind);
    expect(JSON.stringify([shape, indices, text])).not.toMatch(new RegExp(`${SECRET}|${NUMBER}`));
    shapes.add(shape);
  });
  fc.assert(property, { seed: 20261224, numRuns: 2000 });
  expect(shapes.size).toBeGreaterThan(300);
});
