import { expect, it } from "vitest";
import { DAY, differingNames, HOUR, MINUTE, ofDescription, sizesOf } from "./fixtures.js";

const read = (text) => ofDescription(text, "esql");
const where = (condition) => read(`FROM logs | WHERE ${condition} | STATS n = COUNT(*) BY host`);

it.each([
  ["@timestamp >= NOW() - 15 minutes", 15 * MINUTE],
  ["@timestamp > now()-2h AND @timestamp <= NOW()", 2 * HOUR],
  ['@timestamp >= "2026-03-01T00:00:00Z" AND @timestamp < TO_DATETIME("2026-03-04T00:00:00Z")', 3 * DAY],
])("reads %s as a range", (condition, ms) => {
  expect(where(condition).hidesFilter).toBeUndefined();
  expect(sizesOf(where(condition))["time:@timestamp"]).toBe(ms);
});

it("gives queries that differ in a value one form, and that value as a name", () => {
  const [acme, zeta] = ["acme", "zeta"].map((tenant) => where(`tenant == "${tenant}"`));
  expect(acme.form).toBe(zeta.form);
  expect(differingNames(acme, zeta)).toEqual(["value:tenant"]);
  expect(differingNames(...["a*", "b*"].map((pattern) => where(`url LIKE "${pattern}"`)))).toEqual(["value:"]);
});

it.each([
  "status == 500",
  "@timestamp >= ?_tstart",
  'message == "@timestamp >= NOW() - 1 day"',
  "true // @timestamp >= NOW() - 1 day\n",
])("lets no other search speak for one with %s, whose range may be in its filter", (condition) => {
  expect(where(condition).hidesFilter).toBe(true);
});

it.each(['name > "m"', "@timestamp >= NOW() - 5 fortnights"])("never makes a repeat of %s", (condition) => {
  expect(where(condition)).toBeUndefined();
});
