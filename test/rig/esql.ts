// Range, in ES|QL. Its healthy searches are ES|QL too, since only those wait for the same threads.
import { recent, weeks } from "./field-storms.js";
import { anyUser } from "./logs.js";

const request = (query, more) => ({ tag: "api", path: "/_query", body: { query, ...more } });
const iso = (ms) => new Date(ms).toISOString();

function stats(count) {
  const metrics = Array.from(
    { length: count },
    (_, n) => `p${n} = PERCENTILE(${n % 2 ? "duration" : "bytes"} + ${n}, 95)`,
  );
  return `STATS ${metrics.join(", ")} BY host, day = BUCKET(@timestamp, 1 day) | LIMIT 200`;
}

const inText = ({ min, max }, size) =>
  request(`FROM logs | WHERE @timestamp >= "${iso(min)}" AND @timestamp <= "${iso(max)}" | ${stats(size)}`);
/** As Kibana sends it. No description shows the filter. */
const inFilter = ({ min, max }, size) =>
  request(`FROM logs | ${stats(size)}`, { filter: { range: { "@timestamp": { gte: iso(min), lte: iso(max) } } } });

const rangeOf = (panel) => ({
  firstSize: 2,
  plain: (random) => request(`FROM logs | WHERE user == "${anyUser(random)}" | KEEP @timestamp, url | LIMIT 10`),
  healthy: (random, size) => panel(recent(random), size),
  runaway: (random, size) => panel(weeks(random), size),
});

export const ESQL_RANGE = rangeOf(inText);
export const ESQL_FILTER = { ...rangeOf(inFilter), sizedAs: ESQL_RANGE };
