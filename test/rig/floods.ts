// Floods: searches that each take a fraction of a second, and overload a node by their number.
import { lastOf, panel, RANGE } from "./field-storms.js";
import { DAY, LOG_END } from "./logs.js";
import { seeded } from "./random.js";
import { isWhole } from "./workload.js";

export const PANELS = 24;
const CAPACITY = { clients: 3, seconds: 3, rounds: { least: 4, most: 10 }, steady: 1.08 };
const RETRIES = 2;
const EXPORT = { range: { range: { "@timestamp": { gte: LOG_END - 2 * DAY, lte: LOG_END } } }, size: 3000, pages: 100 };

const threeDays = (random) => lastOf(random, (DAY * random.between(27, 33)) / 10);

/** Range's panel over about three days, with as many metrics as make it take a quarter of a second. */
export const FLOOD = {
  ...RANGE,
  sizing: { seconds: 0.2 },
  runaway: (random, size) => panel(threeDays(random), size),
};

/** Each panel leaves out the lines of another host, by a field of its own, and so has its own form. */
export const DASHBOARD = {
  ...FLOOD,
  sizedAs: FLOOD,
  runaway(random, size, n = 0) {
    const filters = [{ bool: { must_not: { exists: { field: `muted_${"abcdefghijklmnopqrstuvwx"[n % PANELS]}` } } } }];
    return panel(threeDays(random), size, { filters });
  },
};

/** As Grafana sends it: an untagged msearch. Its two searches share the three days. */
export const MSEARCHES = {
  ...FLOOD,
  sizedAs: FLOOD,
  retries: RETRIES,
  runaway(random, size) {
    const { min, max } = threeDays(random);
    const middle = Math.round((min + max) / 2);
    const halves = [panel({ min, max: middle }, size), panel({ min: middle, max }, size)];
    const lines = halves.flatMap(({ body }) => [{ index: "logs" }, body]);
    return { path: "/_msearch", body: lines.map((line) => `${JSON.stringify(line)}\n`).join("") };
  },
};

/** How many of a flood's searches the calm server answers in a second, with every thread busy, once Java has stopped getting quicker. */
export async function capacityOf(workload, kind, size) {
  const random = seeded(3);
  let best = 0;
  for (let round = 0; round < CAPACITY.rounds.most; round++) {
    const rate = await rateOf(workload, kind, size, random);
    if (round >= CAPACITY.rounds.least && rate < CAPACITY.steady * best) return Math.max(rate, best);
    best = Math.max(rate, best);
  }
  return best;
}

async function rateOf(workload, kind, size, random) {
  const startedAt = performance.now();
  let answered = 0;
  async function client() {
    while (performance.now() < startedAt + 1000 * CAPACITY.seconds) {
      const { tag, path, body } = kind.runaway(random, size, answered);
      if (!isWhole(await workload.send(tag, path, body))) throw new Error("A search failed on the calm server");
      answered += 1;
    }
  }
  await Promise.all(Array.from({ length: CAPACITY.clients }, client));
  return (1000 * answered) / (performance.now() - startedAt);
}

/** When heavy searches arrive, in milliseconds: evenly, `atOnce` at a time, or as independent users would send them. */
export function arrivalsOf(perSecond, seconds, { atOnce = 1, isRandom = false } = {}) {
  const random = seeded(4);
  const times = [];
  for (let ms = 0; ms < 1000 * seconds; ) {
    times.push(...Array(atOnce).fill(ms));
    ms += ((1000 * atOnce) / perSecond) * (isRandom ? -Math.log(1 - random.fraction()) : 1);
  }
  return times;
}

/** Exports two days by a scroll and by a point in time, as loops that check nothing would. Gives what each got. */
export async function exportTwice({ server }) {
  const page = { size: EXPORT.size, query: EXPORT.range, sort: ["@timestamp"] };
  const post = async (path, body) => (await server.request("POST", path, { body })).body;
  async function count(first, next) {
    let [answer, documents] = [await first, 0];
    for (let pages = 0; answer?.hits?.hits.length > 0 && pages < EXPORT.pages; pages++) {
      documents += answer.hits.hits.length;
      answer = await next(answer);
    }
    return documents;
  }
  const { count: expected } = await server.api("POST", "/logs/_count", { query: EXPORT.range });
  const opening = server.release.product === "opensearch" ? "_search/point_in_time" : "_pit";
  const { id, pit_id } = await server.api("POST", `/logs/${opening}?keep_alive=1m`);
  const ofPit = (search_after) =>
    post("/_search", { ...page, pit: { id: id ?? pit_id, keep_alive: "1m" }, search_after });
  const got = await Promise.all([
    count(post("/logs/_search?scroll=1m", page), ({ _scroll_id }) =>
      post("/_search/scroll", { scroll: "1m", scroll_id: _scroll_id }),
    ),
    count(ofPit(), ({ hits }) => ofPit(hits.hits.at(-1).sort)),
  ]);
  return { expected, got };
}
