// Descriptions of searches, as Elasticsearch 8 prints them.

export const EPOCH_MS = Date.parse("2026-01-01T12:00:00Z");
const HOUR_MS = 3_600_000;

const described = (index, source) =>
  `indices[${index}], search_type[QUERY_THEN_FETCH], source[${JSON.stringify(source)}]`;

/** A dashboard's panel over the last `hours`. Each `field` gives another fingerprint. */
export function panel({ hours = 29 * 24, index = "logs", field = "host" } = {}) {
  const [gte, lte] = [EPOCH_MS - hours * HOUR_MS, EPOCH_MS].map((ms) => new Date(ms).toISOString());
  const filter = [{ range: { "@timestamp": { gte, lte, boost: 1 } } }, { query_string: { query: "status:500" } }];
  const overTime = {
    date_histogram: { field: "@timestamp", fixed_interval: "1h" },
    aggregations: { took: { percentiles: { field: "took" } } },
  };
  const aggregations = { top: { terms: { field, size: 10 }, aggregations: { overTime } } };
  return described(index, { size: 0, query: { bool: { filter, boost: 1 } }, aggregations });
}

export const lookUp = (user, index = "logs") => described(index, { query: { term: { user: { value: `u${user}` } } } });

export const KNN = described("logs", {
  knn: [{ field: "embedding", query_vector: [0.12, -0.5, 0.33], k: 100, num_candidates: 10_000 }],
});

export const SUGGEST = described("logs", { suggest: { fix: { text: "conection", phrase: { field: "message" } } } });

export const ESQL = "FROM logs | STATS users = COUNT_DISTINCT(user) BY url";

export const esqlPanel = (hours = 29 * 24, field = "host") =>
  `FROM logs | WHERE @timestamp >= NOW() - ${hours} hours | STATS p = PERCENTILE(took, 95) BY ${field}`;

export const esqlLookUp = (user) => `FROM logs | WHERE user == "u${user}" | LIMIT 10`;
