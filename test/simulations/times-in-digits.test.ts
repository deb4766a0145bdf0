import { expect, it } from "vitest";
import { cancelled } from "./storm-fixtures.js";
import { described, filtered, promptShare, repeatsAmong, STORM_MS, stormOf } from "./values-fixtures.js";

const [MINUTE, DAY] = [60_000, 86_400_000];
const MIDNIGHT = Date.UTC(2025, 11, 24);
const digits = (ms, length) => new Date(ms).toISOString().replace(/\D/g, "").slice(0, length);

it.each([
  ["numbers", 14, (gte, lt) => ({ range: { at: { gte: Number(gte), lt: Number(lt) } } })],
  ["strings", 17, (gte, lt) => ({ range: { at: { gte, lt } } })],
  ["a query string", 12, (gte, lt) => ({ query_string: { query: `at:>=${gte} AND at:<${lt}` } })],
])("tells a day from the 15 minutes up to midnight, in %s of %i digits", async (_, length, rangeOf) => {
  const upToMidnight = (ms) => ({
    description: described(filtered(rangeOf(digits(MIDNIGHT - ms, length), digits(MIDNIGHT, length)))),
  });
  const storm = stormOf(() => upToMidnight(DAY));
  const narrow = storm.every(900, [6000, STORM_MS], () => storm.search("api", 400, upToMidnight(15 * MINUTE)));
  await storm.watch();
  expect(cancelled([...narrow, ...storm.healthy]).length).toBe(0);
  expect(repeatsAmong(storm.runaways).length).toBeGreaterThan(storm.runaways.length / 2);
  expect(promptShare(storm.healthy)).toBeGreaterThanOrEqual(0.95);
});
