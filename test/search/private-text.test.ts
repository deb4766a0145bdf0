import fc from "fast-check";
import { expect, it } from "vitest";
import { describe as describeSearch } from "../../functions/reaper/search/described.js";
import { nameInWords, sizeInWords } from "../../functions/reaper/search/values/index.js";
import { NOW, ofQuery, ofSource, described as searching, wrapped } from "./values/fixtures.js";

/** All that `because` can say of a search. */
const wordsOf = ({ sizes = [], names = [] } = {}) => [
  ...[...sizes].map(([key, amount]) => sizeInWords(key, amount)),
  ...[...names].map(([key]) => nameInWords(key, undefined)),
];
const typed = (query) => ({ query_string: { query } });
const withParams = (params) => ({ script: { script: { id: "rank", params } } });

it.each([
  [typed("sam@example.org: bounced"), "one value of ?"],
  [typed("4111111111111111:declined"), "one value of ?"],
  [typed("Ana Ruiz: results"), "one value of ?"],
  [withParams({ "sam@example.org": 1 }), "one value of ? in params"],
  [withParams({ ana: [1, 2] }), "list of ? in params with a length of 2 or more"],
  [{ range: { salary: { gte: 0, lte: 187_345 } } }, "range on salary of 100000 or more"],
  [typed("tenant:acme"), "one value of tenant"],
  [{ term: { "Order Date": 1 } }, "one value of Order Date"],
  [{ term: { "share_names.ana": 1 } }, "one value of share_names.*"],
  [{ term: { [`${"long_".repeat(10)}name`]: 1 } }, `one value of ${"long_".repeat(7)}…`],
  [{ ids: { values: [1, 2] } }, "list of _id with a length of 2 or more"],
  [{ nested: { query: wrapped({ wildcard: { notes: "*a" } }) } }, "leading wildcards on notes: 1 or more"],
  [{ function_score: { functions: [{ gauss: { n: { origin: 1 } } }] } }, "one value of origin in n"],
  [{ script: { script: { source: "return 1" } } }, "one value of a script's literal 1"],
])("says of %j: %s", (query, words) => expect(wordsOf(ofQuery(query))).toContain(words));

it("names an aggregation and its field, however deep", () => {
  const aggs = { a: { filter: typed("x"), aggs: { b: { terms: { field: "user", size: 500 } } } } };
  expect(wordsOf(ofSource({ aggs }))).toContain("size in terms on user of 500 or more");
});

it.each([(who) => typed(`${who}: bounced`), (who) => withParams({ [who]: 1 })])(
  "keeps searches apart that read the same (%#)",
  (query) => {
    const [sam, eva] = ["sam@example.org", "eva@example.org"].map((who) => ofQuery(query(who)));
    expect(wordsOf(sam)).toEqual(wordsOf(eva));
    expect(sam.form).not.toBe(eva.form);
    expect(sam.names).not.toEqual(eva.names);
  },
);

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
  (f, v) => ({ id: "rank", params: { [`${v}@example.com`]: [1, 2], [f]: [{ [v]: { term: { [v]: 1 } } }] } }),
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
      (f) => ({ range: { [f]: { from: NUMBER - 1, to: NUMBER } } }),
      (_, v) => ({ ids: { values: [v] } }),
      (f, v) => ({ multi_match: { query: v, fields: [f] } }),
      (_, v) => ({ simple_query_string: { query: v } }),
      (f, v) => ({
        query_string: { query: `${f}:${lucene(v)} OR ${backslashed(v)} ${f}:[${NUMBER} TO *] /${SECRET}/` },
      }),
      () => ({ query_string: { query: `${SECRET}@example.com: ${SECRET}* -${SECRET}~2` } }),
      (_, v) => ({ query_string: { query: `${SECRET}.b@example.com:${lucene(v)} ${NUMBER}1111:x* c${NUMBER}1:>5` } }),
      () => ({ query_string: { query: `Ana ${SECRET}: results ${SECRET}: (a OR *b) ${SECRET} : [1 TO 5]` } }),
      (f) => ({ query_string: { query: `${"long_".repeat(6)}${SECRET}@example.com:a ${f}.${SECRET}@b:c` } }),
      (_, v) => ({ terms: { [`${SECRET}@example.com`]: [v] } }),
      (_, v) => ({ a_plugin: { [v]: [{ [v]: v }] } }),
      (_, v) => ({
        percolate: { documents: [{ terms: { [v]: [1] }, range: { [v]: { gte: 1 } }, path: `a.${v}.1234` }] },
      }),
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
      (_f, _v, q) => ({ post_filter: q, terminate_after: NUMBER }),
      (_, v) => ({ aggs: { a: { terms: { field: `${v}@example.com`, size: 5 } } }, sort: [{ [`${v}@b`]: { a: 1 } }] }),
      (_, v) => ({
        aggs: { a: { histogram: { field: `${v}@example.com`, interval: 5 } } },
        indices_boost: [{ [v]: 2 }],
      }),
      (_f, v, _q, code) => ({ runtime_mappings: { [v]: { script: code } }, highlight: { fields: { [v]: { a: v } } } }),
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
  fc.tuple(source, source).map((two) => ["msearch", `requests[2]: ${two.map((json) => searching(json)).join(" | ")}`]),
  source.map((json) => ["search", searching(`${json}}`)]),
  statement("sql", "select a from t where ", [doubled, (value) => backslashed(value, "'"), commented("--"), nested]),
  statement("esql", "from t | where ", [backslashed, raw, commented("//"), nested]),
  statement("eql", "indices[a], any where ", [backslashed, raw, commented("//")]),
  statement("ppl", "PPL [queryId=1]: source=t | where ", [backslashed, doubled]),
  statement("ppl", "PPL [queryId=1]: search source=t ", [backslashed, () => `${SECRET} ${SECRET}`]),
);

it("lets no value of a query into its shape, or into the words for its sizes and names", () => {
  const [shapes, said] = [new Set(), new Set()];
  const property = fc.property(request, ([kind, description]) => {
    const search = { kind, top: { startMs: NOW } };
    const { details, values } = describeSearch(search, description, { logQueries: false, withValues: true });
    const words = wordsOf(values);
    const output = JSON.stringify([details.shape, details.indices, details.query, words]);
    expect(output).not.toMatch(new RegExp(`${SECRET}|${NUMBER}|[\\da-f]{12}`));
    shapes.add(details.shape);
    for (const phrase of words) said.add(phrase);
  });
  fc.assert(property, { seed: 20261224, numRuns: 2000 });
  expect(shapes.size).toBeGreaterThan(300);
  expect(said.size).toBeGreaterThan(100);
});
