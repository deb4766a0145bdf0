// Storms whose runaways are an ordinary search with other values. Each gives a `healthy` request and a `runaway`,
// which costs more as `size` grows. `firstSize` is where the search for the right size starts.
import { anyUser, DAY, DAYS, HOUR, LARGE_TENANTS, LOG_END, MINUTE, smallTenant, WORDS } from "./logs.js";

export const search = (body) => ({ tag: "api", path: "/logs/_search", body });
const NEWEST_FIRST = [{ "@timestamp": { order: "desc", unmapped_type: "boolean" } }];

export const lookUpUser = (random) =>
  search({ size: 10, query: { bool: { filter: [{ term: { user: anyUser(random) } }] } }, sort: NEWEST_FIRST });

/** A range that ends "now", which is never quite the same moment twice. */
export function lastOf(random, widthMs) {
  const max = LOG_END - random.below(MINUTE);
  return { min: max - Math.round(widthMs), max };
}

const UNITS = { s: 1000, m: MINUTE, h: HOUR, d: DAY };
const MOST_BARS = 50;
export const intervalFor = ({ min, max }) =>
  ["30s", "1m", "5m", "10m", "30m", "1h", "3h", "12h"].find(
    (interval) => Number.parseInt(interval, 10) * UNITS[interval.at(-1)] * MOST_BARS >= max - min,
  ) ?? "1d";

const UNIQUE_USERS = { cardinality: { field: "user", precision_threshold: 100 } };
const percentiles = (n) => ({ percentiles: { field: n % 2 ? "duration" : "bytes", percents: [50, 95, 99] } });
/** Numbered, as dashboards do it. Only one is a cardinality, since that costs much even on a short range. */
export const metrics = (count) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [n + 4, n === 0 ? UNIQUE_USERS : percentiles(n)]));

/** A panel as Kibana spells it: ISO bounds, and an interval that is a calendar one when it is a single unit. */
export function panel(bounds, metricCount, { filters = [], name = "2" } = {}) {
  const [gte, lte] = [bounds.min, bounds.max].map((ms) => new Date(ms).toISOString());
  const interval = intervalFor(bounds);
  const date_histogram = {
    field: "@timestamp",
    [/^1\D/.test(interval) ? "calendar_interval" : "fixed_interval"]: interval,
    time_zone: "UTC",
    min_doc_count: 1,
    extended_bounds: bounds,
  };
  return search({
    size: 0,
    query: {
      bool: {
        must: [{ query_string: { query: "NOT status:404", analyze_wildcard: true, time_zone: "UTC" } }],
        filter: [...filters, { range: { "@timestamp": { format: "strict_date_optional_time", gte, lte } } }],
      },
    },
    aggs: {
      [name]: {
        terms: { field: "host", order: { _count: "desc" }, size: 5 },
        aggs: { 3: { date_histogram, aggs: metrics(metricCount) } },
      },
    },
  });
}

export const recent = (random) => lastOf(random, random.pick([15, 15, 30, 60, 60, 120, 240]) * MINUTE);
export const weeks = (random) => lastOf(random, random.between(21, DAYS) * DAY);

export const RANGE = {
  firstSize: 2,
  healthy: (random, size) => panel(recent(random), size),
  runaway: (random, size) => panel(weeks(random), size),
};

function withTotals(bounds, count) {
  const { body } = panel(bounds, 1);
  return search({ ...body, aggs: { ...body.aggs, ...metrics(count) } });
}

/** On OpenSearch 3 a percentile costs much for each bucket and slice, so that Range's healthy panels alone would fill the node. */
export const TOTALS = {
  firstSize: 2,
  healthy: (random, size) => withTotals(recent(random), size),
  runaway: (random, size) => withTotals(weeks(random), size),
};

export const RETRY = {
  ...RANGE,
  sizedAs: RANGE,
  runaway: (_, size) => panel({ min: LOG_END - 29 * DAY, max: LOG_END }, size),
};

export const ASSORTED = {
  ...RANGE,
  sizedAs: RANGE,
  runaway: (random, size) => panel(weeks(random), size, { name: `report_${random.hex(8)}` }),
};

/**
 * Range with a panel of `metricCount`, whose runaways cover about `size` hours. Two at once take 0.9 to 1.5 s.
 * With many metrics the range is short, and half of that time goes on merging the shards' results.
 */
export const borderline = (metricCount) => ({
  firstSize: 24,
  sizing: { seconds: 0.9, together: 2 },
  healthy: (random) => panel(recent(random), metricCount),
  runaway: (random, size) => panel(lastOf(random, (size * HOUR * random.between(100, 160)) / 100), metricCount),
});

export const tenantPanel = (random, size, tenant) =>
  panel(lastOf(random, DAYS * DAY), size, { filters: [{ match_phrase: { tenant } }] });

export const TENANT = {
  firstSize: 2,
  healthy: (random, size) => tenantPanel(random, size, smallTenant(random)),
  runaway: (random, size) => tenantPanel(random, size, random.pick(LARGE_TENANTS)),
};

const searchBox = (count, term) =>
  search({
    size: 20,
    query: {
      query_string: {
        query: Array.from({ length: count }, term).join(" "),
        fields: ["message", "url", "user"],
        analyze_wildcard: true,
      },
    },
  });

export const WILDCARD = {
  firstSize: 8,
  healthy: (random) => searchBox(random.between(2, 4), (_, n) => (n ? random.pick(WORDS) : `e${random.below(5000)}`)),
  runaway: (random, size) => searchBox(random.between(size, Math.ceil(size * 1.4)), () => `*${random.hex(4)}*`),
};

const perUser = (random, metrics) =>
  search({
    size: 0,
    query: { range: { "@timestamp": { gte: weeks(random).min, lte: LOG_END, format: "epoch_millis" } } },
    aggs: { users: { terms: { field: "user", size: 10, collect_mode: "depth_first" }, aggs: metrics } },
  });

const hdr = (digits) => ({ percentiles: { field: "bytes", hdr: { number_of_significant_value_digits: digits } } });

/** Each of 300,000 users gets a bucket. The request breaker counts its cardinality, but no breaker its HDR histogram. */
export const HEAP = {
  healthy: (random) => panel(recent(random), 2),
  runaway: (random) => perUser(random, { bytes: hdr(3), urls: { cardinality: { field: "url" } } }),
};

export const UNCOUNTED_HEAP = { ...HEAP, runaway: (random) => perUser(random, { bytes: hdr(3) }) };
