import { seeded } from "./random.js";

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
export const DAYS = 30;
/** The log ends at a fixed time, so that a kept copy stays good. */
export const LOG_END = Date.UTC(2026, 0, 31);
export const USERS = 300_000;
export const LARGE_TENANTS = ["acme", "globex"];
export const WORDS =
  "request cache session upstream payment order login token retry timeout queue worker cart invoice export refund".split(
    " ",
  );
const STATUSES = [200, 200, 200, 200, 200, 200, 204, 302, 404, 500];
const BATCH = 5000;
/** A refresh after so many batches gives the server small segments to merge, as a live log does. */
const BATCHES_PER_REFRESH = 4;

const KEYWORD = { type: "keyword" };
const MAPPINGS = {
  _source: { enabled: false },
  properties: {
    "@timestamp": { type: "date" },
    tenant: KEYWORD,
    host: KEYWORD,
    user: KEYWORD,
    url: KEYWORD,
    status: KEYWORD,
    bytes: { type: "long", index: false },
    duration: { type: "long", index: false },
    message: { type: "text", norms: false },
  },
};

const SETTINGS = {
  number_of_shards: 2,
  number_of_replicas: 0,
  refresh_interval: -1,
  "translog.durability": "async",
  // On a live log, every refresh empties this cache.
  "requests.cache.enable": false,
  // Raised, as they were in the incidents with deep pages and long lists.
  max_result_window: 10_000_000,
  max_terms_count: 1_000_000,
};

export const smallTenant = (random) => `tenant-${random.below(500)}`;
export const anyUser = (random) => `user-${random.below(USERS)}`;
export const dailyIndex = (ms) => `daily-${new Date(ms).toISOString().slice(0, 10).replaceAll("-", ".")}`;

export function logLine(random, ms, tenant = undefined) {
  const word = () => random.pick(WORDS);
  return JSON.stringify({
    "@timestamp": ms,
    tenant: tenant ?? (random.fraction() < 0.9 ? random.pick(LARGE_TENANTS) : smallTenant(random)),
    host: `web-${random.below(5)}`,
    user: anyUser(random),
    url: `/api/${word()}/${random.hex(8)}${random.hex(8)}`,
    status: random.pick(STATUSES),
    bytes: random.below(200_000),
    duration: Math.floor(-80_000 * Math.log(1 - random.fraction())),
    message: `${word()} ${word()} ${word()} e${random.below(5000)}`,
  });
}

/** Makes `index`, with `lines` spread evenly over the `days` before `end`. */
export async function loadLogs(server, index, { lines, days = DAYS, end = LOG_END, ...settings }) {
  await server.api("PUT", `/${index}`, { settings: { ...SETTINGS, ...settings }, mappings: MAPPINGS });
  let next = 0;
  async function sendBatches() {
    for (let batch = next++; batch * BATCH < lines; batch = next++) {
      const random = seeded(end / DAY + 1000 * batch);
      const body = Array.from({ length: Math.min(BATCH, lines - batch * BATCH) }, (_, n) => {
        const ms = Math.floor(end - days * DAY * (1 - (batch * BATCH + n) / lines));
        return `{"index":{}}\n${logLine(random, ms)}\n`;
      });
      const refresh = (batch + 1) % BATCHES_PER_REFRESH === 0;
      const path = `/${index}/_bulk?filter_path=errors&refresh=${refresh}`;
      const { errors } = await server.api("POST", path, body.join(""));
      if (errors) throw new Error(`Some lines could not be added to ${index}`);
    }
  }
  await Promise.all([sendBatches(), sendBatches()]);
  await server.api("POST", `/${index}/_refresh`);
}

/** The same kind of log, in an index for each day. */
export async function loadDailyLogs(server, lines, { days = DAYS, number_of_shards = 1 } = {}) {
  for (let end = LOG_END; end > LOG_END - days * DAY; end -= DAY)
    await loadLogs(server, dailyIndex(end - DAY), { lines: lines / days, days: 1, end, number_of_shards });
}
