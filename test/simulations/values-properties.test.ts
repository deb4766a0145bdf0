// SEEDS=1000 tries more storms. FIRST_SEED=123 SEEDS=1 plays one again.
import { expect, it } from "vitest";
import { EPOCH_MS } from "./simulator/queries.js";
import { seeded } from "./simulator/random.js";
import { cancelled } from "./storm-fixtures.js";
import { causeOf, described, filtered, promptShare, repeatsAmong, STORM_MS, stormOf, term } from "./values-fixtures.js";

const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 3) }, (_, n) => FIRST_SEED + n);
const HOUR_MS = 3_600_000;
const LIMIT_MS = 1000;

const range = (hours, untilMs = EPOCH_MS) => ({
  range: { "@timestamp": { gte: untilMs - hours * HOUR_MS, lte: untilMs, format: "epoch_millis" } },
});
const clusterOf = (seed, { pick }) => ({
  seed,
  latencyMs: pick([2, 10, 50]),
  noticeMs: pick([0, 50, 150]),
  openSearch: pick([false, true]),
});

/** Each gives a query of one shape. A costly one has an amount from 200 to 600, and a healthy one less than 100. */
const SIZES = {
  "the width of a range": (amount) => filtered(range(amount)),
  size: (amount) => ({ size: 10 * amount, ...filtered(term("level", "error")) }),
  from: (amount) => ({ from: 100 * amount - 10, size: 10, ...filtered(term("level", "error")) }),
  "a bucket size": (amount) => ({ size: 0, aggregations: { top: { terms: { field: "host", size: 100 * amount } } } }),
  "the length of a list": (amount) => filtered({ terms: { id: Array.from({ length: amount }, (_, n) => n) } }),
  "a leading wildcard": (amount) => filtered({ wildcard: { url: { wildcard: amount < 100 ? "login*" : "*login*" } } }),
};

it.each(Object.keys(SIZES))("never takes a search for a repeat that is clearly smaller in %s", async (kind) => {
  const seen = { repeats: 0, waited: 0, slow: 0 };
  for (const seed of SEEDS) {
    const random = seeded(100 * seed + kind.length);
    const sized = (least, most) => ({ description: described(SIZES[kind](random.between(least, most))) });
    const storm = stormOf(() => sized(200, 600), { ...clusterOf(seed, random), perSecond: random.pick([1, 2, 5]) });
    const start = () => storm.search("api", random.pick([0.02, 0.02, 0.3, 0.6, 0.9]) * LIMIT_MS, sized(2, 99));
    const smaller = storm.every(random.between(200, 600), [random.pick([0, 3000, 10_000]), STORM_MS], start);
    await storm.watch();
    expect(cancelled(smaller).map(causeOf), `Seed ${seed}`).toEqual([]);
    seen.repeats += repeatsAmong(storm.runaways).length;
    seen.waited += smaller.filter(({ bornAt, firstHeldAt }) => firstHeldAt > bornAt + 250).length;
    seen.slow += smaller.filter(({ heldMs }) => heldMs >= 0.9 * LIMIT_MS).length;
  }
  for (const [what, count] of Object.entries(seen)) expect(count, what).toBeGreaterThanOrEqual(SEEDS.length);
});

const WIDE = range(720);
const hex = ({ between }) => Array.from({ length: 32 }, () => between(0, 15).toString(16)).join("");
const word = ({ between, pick }) => Array.from({ length: between(3, 9) }, () => pick([..."aeioustnrl"])).join("");
const named = (values) => (random) => ({ source: filtered(WIDE, term("host", `host${random.between(1, values)}`)) });
const NOISE = {
  "a request id in a JSON tag": (random) => ({ tag: JSON.stringify({ service: "api", requestId: hex(random) }) }),
  "a request id in a plain tag": (random) => ({ tag: `api/${hex(random)}` }),
  "typed words": (random) => {
    const query = Array.from({ length: random.between(1, 4) }, () => word(random)).join(" ");
    return { source: filtered(WIDE, { match: { message: { query } } }) };
  },
  "the position of a range": ({ between }) => ({ source: filtered(range(720, EPOCH_MS - between(0, 5000) * HOUR_MS)) }),
  "a size that varies": ({ between }) => ({ source: { size: between(10, 500), ...filtered(WIDE) } }),
  ...Object.fromEntries([2, 5, 1000].map((values) => [`a name with ${values} values`, named(values)])),
};

it.each(Object.keys(NOISE))("relieves a storm whose runaways differ in %s", async (kind) => {
  for (const seed of SEEDS) {
    const random = seeded(seed);
    const runaway = () => {
      const { tag, source = filtered(WIDE) } = NOISE[kind](random);
      return { tag, description: described(source) };
    };
    // At three a second, whole limits alone cannot keep up.
    const { healthy, watch } = stormOf(runaway, { ...clusterOf(seed, random), perSecond: 3 });
    await watch({ REAPER_LIMITS: "api*=30s", REAPER_OVERLOAD_LIMITS: "api*=1s" });
    expect.soft(cancelled(healthy).length, `Seed ${seed}`).toBe(0);
    // Words may select the documents, as a tenant does, so they take longest to be told for noise.
    expect.soft(promptShare(healthy), `Seed ${seed}`).toBeGreaterThanOrEqual(kind === "typed words" ? 0.8 : 0.9);
  }
});

it("falls back to trials where cheap and costly searches are alike in everything, and spares the cheap", async () => {
  const alike = { description: described(filtered(WIDE)) };
  for (const seed of SEEDS.flatMap((seed) => [seed, -seed])) {
    const random = seeded(seed);
    const storm = stormOf(() => alike, clusterOf(seed, random));
    const start = () => storm.search("api", random.between(10, 0.3 * LIMIT_MS), { ...alike, fetchMs: 2 });
    const cheap = storm.every(random.between(150, 400), [0, STORM_MS], start);
    await storm.watch();
    const lost = cancelled(cheap).map(({ bornAt, spec, heldMs }) => `at ${bornAt}: ${heldMs} of ${spec.workMs} ms`);
    expect.soft(lost, `Seed ${seed}`).toEqual([]);
    expect.soft(repeatsAmong(storm.runaways).length, `Seed ${seed}`).toBeGreaterThan(10);
  }
});
