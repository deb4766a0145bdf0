// Storms after public reports, in the form of those in field-storms.ts.
import { intervalFor, metrics, recent, search, weeks } from "./field-storms.js";
import { anyUser, DAY, dailyIndex } from "./logs.js";

const page = (from) => search({ from, size: 50, track_total_hits: true, sort: [{ status: "asc" }, { url: "asc" }] });

/**
 * People read the first pages of a sorted list, while a client asks for pages far into it.
 * https://github.com/CatalogueOfLife/backend/issues/1063 (an offset of 4,418,350)
 * https://github.com/freelawproject/courtlistener/pull/6993 (an outage from crawlers' deep pages)
 */
export const DEEP_PAGES = {
  firstSize: 50_000,
  healthy: (random) => page(50 * random.below(5)),
  runaway: (random, size) => page(size + 50 * random.between(0, 500)),
};

const ofUsers = (random, count) =>
  search({ query: { bool: { filter: [{ terms: { user: Array.from({ length: count }, () => anyUser(random)) } }] } } });

/**
 * An application filters by a list of ids that it builds, and some lists are enormous.
 * https://github.com/elastic/elasticsearch/issues/67031 (250,000 user ids, in production)
 * https://github.com/elastic/elasticsearch/issues/23782 (20,000 terms on two million documents)
 */
export const LONG_LISTS = {
  firstSize: 50_000,
  // About the reported length. A list that took 3 s would have a million ids.
  sizing: { seconds: 1 },
  healthy: (random) => ofUsers(random, random.between(5, 200)),
  runaway: (random, size) => ofUsers(random, random.between(size, Math.ceil(size * 1.2))),
};

/** Grafana sends a panel's queries as one msearch with no header, and names every daily index in the range. */
function grafanaPanel(bounds, metricCount) {
  const [first, last] = [bounds.min, bounds.max].map((ms) => Math.floor(ms / DAY));
  const index = Array.from({ length: last - first + 1 }, (_, n) => dailyIndex((first + n) * DAY));
  const format = "epoch_millis";
  const date_histogram = {
    field: "@timestamp",
    fixed_interval: intervalFor(bounds),
    min_doc_count: 0,
    extended_bounds: bounds,
    format,
  };
  const lines = ["*", "status:200"].flatMap((query) => [
    { search_type: "query_then_fetch", ignore_unavailable: true, index },
    {
      size: 0,
      query: {
        bool: {
          filter: [
            { range: { "@timestamp": { gte: bounds.min, lte: bounds.max, format } } },
            { query_string: { analyze_wildcard: true, query } },
          ],
        },
      },
      aggs: { 2: { date_histogram, aggs: metrics(metricCount) } },
    },
  ]);
  return {
    path: "/_msearch?max_concurrent_shard_requests=5",
    body: lines.map((line) => `${JSON.stringify(line)}\n`).join(""),
  };
}

/**
 * A dashboard over daily indices is widened to a month.
 * https://github.com/grafana/grafana/issues/3925 (the search queue filled, and graphs lost points)
 * https://github.com/grafana/grafana/issues/21285 (the msearch as Grafana sends it)
 */
export const DAILY_INDICES = {
  firstSize: 2,
  healthy: (random, size) => grafanaPanel(recent(random), size),
  runaway: (random, size) => grafanaPanel(weeks(random), size),
};
