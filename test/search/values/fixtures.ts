import { readDescription } from "../../../functions/reaper/search/description.js";
import { readValues } from "../../../functions/reaper/search/values/index.js";

export const NOW = Date.parse("2026-03-18T12:00:00Z");
export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

export const described = (source, indices = "logs-*", after = "") =>
  `indices[${indices}], search_type[QUERY_THEN_FETCH], source[${typeof source === "string" ? source : JSON.stringify(source)}]${after}`;

export const ofDescription = (description, kind = "search", top = {}) =>
  readValues(readDescription(description, kind), { opaqueId: undefined, startMs: NOW, ...top }, kind);

export const ofSource = (source, { indices, after, ...top } = {}) =>
  ofDescription(described(source, indices, after), "search", top);

export const ofQuery = (query, options) => ofSource({ query }, options);

export const ofMany = (sources) =>
  ofDescription(`requests[${sources.length}]: ${sources.map((source) => described(source)).join(" | ")}`, "msearch");

export const sizesOf = (values) => Object.fromEntries(values.sizes);
export const namesOf = (values) => Object.fromEntries(values.names);

/** The sizes in which the other search is less than half as large as the costly one. */
export const smallerIn = (costly, other) =>
  [...costly.sizes].filter(([key, size]) => (other.sizes.get(key) ?? 0) < size / 2).map(([key]) => key);

export const differingNames = (a, b) =>
  [...new Set([...a.names.keys(), ...b.names.keys()])].filter((key) => a.names.get(key) !== b.names.get(key)).sort();

export const wrapped = (query) => ({ wrapper: { query: Buffer.from(JSON.stringify(query)).toString("base64") } });

/** A dashboard's panel, with the defaults that Elasticsearch 7 and OpenSearch fill in. */
export function panel({ ms = HOUR, end = NOW, text = "*", tenant = "acme", interval, name = "2" } = {}) {
  const [from, to] = [end - ms, end];
  const range = { from, to, include_lower: true, include_upper: true, format: "epoch_millis", boost: 1 };
  const typed = { query: text, fields: [], type: "best_fields", default_operator: "or", fuzziness: "AUTO", boost: 1 };
  const filter = [{ range: { "@timestamp": range } }, { query_string: typed }, { term: { tenant: { value: tenant } } }];
  const histogram = { field: "@timestamp", ...(interval ?? { fixed_interval: "1h" }), offset: 0, min_doc_count: 0 };
  const under = {
    [`${name}h`]: { date_histogram: { ...histogram, extended_bounds: { min: from, max: to } } },
    [`${name}c`]: { cardinality: { field: "user" } },
  };
  const terms = { field: "host", size: 10, min_doc_count: 1, order: [{ [`${name}c`]: "desc" }, { _key: "asc" }] };
  return {
    size: 0,
    query: { bool: { filter, adjust_pure_negative: true, boost: 1 } },
    aggregations: { [name]: { terms, aggregations: under } },
  };
}

/** The test storm's query, as the servers print it. */
export function scoring(functions, documents, origin = 0) {
  const gauss = (_, n) => ({
    filter: { match_all: { boost: 1 } },
    gauss: { n: { origin: origin + n, scale: 1_000_000 }, multi_value_mode: "MIN" },
  });
  const query = { range: { n: { gte: origin, lt: origin + documents, boost: 1 } } };
  return { size: 1, query: { function_score: { query, functions: Array.from({ length: functions }, gauss) } } };
}
