import { expect, it } from "vitest";
import { FOR_EVER, simulator } from "./simulator/index.js";
import { bornIn, cancelled, shareOf, WATCH_OVERLOAD } from "./storm-fixtures.js";
import { causeOf, described, filtered, repeatsAmong, term } from "./values-fixtures.js";

const ofUser = (n) => ({ description: described(filtered(term("user", `u${n}`))) });

/** Searches of over half their limit, at twice the rate that four threads can take. Some happen to need more than all of it. */
function plainTraffic(seed, unluckyTurns) {
  const sim = simulator({ seed, keepsRequests: false });
  const workMs = (n) => (unluckyTurns.includes(n) ? 1600 : sim.random.between(550, 900));
  return { ...sim, searches: sim.every(90, [0, 12_000], (n) => sim.search("api", workMs(n), ofUser(n))) };
}

const FEW = [20, 60, 61, 100];
/** About as many as on a real server with two threads to a core. */
const ONE_IN_SEVEN = Array.from({ length: 15 }, (_, n) => 20 + 7 * n);

it.each([1, 2, 3].flatMap((seed) => [FEW, ONE_IN_SEVEN].map((unlucky) => [unlucky.length, seed, unlucky])))(
  "cancels only the %i searches of plain traffic that pass their limit (seed %i)",
  async (_, seed, unlucky) => {
    const { reap, searches } = plainTraffic(seed, unlucky);
    await reap(WATCH_OVERLOAD);
    const cancels = cancelled(searches).map((one) => searches.indexOf(one));
    expect(unlucky).toEqual(expect.arrayContaining(cancels));
    expect(cancels.length).toBeGreaterThan(0.9 * unlucky.length);
  },
);

it("finds the repeats of a storm that begins amid plain traffic of its shape", async () => {
  const { reap, every, search } = plainTraffic(1, []);
  const runaways = every(250, [12_000, 50_000], (n) => search("api", FOR_EVER, ofUser(1000 + n)));
  await reap(WATCH_OVERLOAD);
  expect(repeatsAmong(runaways.slice(0, 12)).length).toBeGreaterThan(0);
  expect(shareOf(bornIn(runaways, [30_000, 50_000]), (one) => causeOf(one) === "repeat")).toBeGreaterThan(0.9);
});

it("finds the repeats of one tenant's runaways, where ten slow searches of other tenants come with each", async () => {
  const { reap, every, search } = simulator({ keepsRequests: false });
  const others = every(100, [0, 40_000], (n) => search("api", 320, ofUser(n % 7)));
  const runaways = every(1000, [10_000, 40_000], () => search("api", FOR_EVER, { ...ofUser(99), on: ["n1", "n1"] }));
  await reap(WATCH_OVERLOAD);
  expect(cancelled(others).length).toBe(0);
  expect(shareOf(bornIn(runaways, [20_000, 38_000]), (one) => causeOf(one) === "repeat")).toBeGreaterThan(0.7);
});
