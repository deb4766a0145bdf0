import { expect, it } from "vitest";
import { readSettings, statePolicy } from "../../functions/reaper/index.js";

const read = (...rules) => readSettings({ REAPER_RULES: JSON.stringify(rules) }, { cluster: false });
const ban = (until, more = { limit: "1s" }) => ({ name: "ban", caller: "api", until, ...more });

it.each(["2100-01-31T06:00Z", "2100-01-31T08:00:00+02:00", "2100-01-31 01:00 -0500", "2100-01-31 06:00 UTC"])(
  "reads %s",
  (until) => expect(statePolicy(read(ban(until))).rules).toEqual(["ban=1s until 2100-01-31T06:00:00.000Z"]),
);

it.each([
  ["2100-01-31T06:00", "has no time zone"],
  ["2100-01-31", "has no time of day and no time zone"],
  ["2100-04-31T06:00Z", "is not in the calendar"],
  ["2100-01-31T25:00Z", "is not in the calendar"],
  ["tomorrow", "is not a time"],
  ["2h", "is not a time"],
  ["", "is not a time"],
  [4105058400, "is not a time"],
  [null, "is not a plain value"],
])("refuses %j", (until, problem) => {
  expect(() => read(ban(until))).toThrow(new RegExp(`rule 1 \\("ban"\\) "until": .*${problem}`));
});

it.each([{ limit: "never" }, { overloadLimit: "never" }, { shed: false }, { limit: "1s", dryRun: true }])(
  "refuses an end for a rule that spares, as %j does",
  (more) => expect(() => read(ban("2100-01-31T06:00Z", more))).toThrow("A rule that spares may not expire"),
);

it("mentions an expired rule and leaves it out, even if it was the whole policy", () => {
  expect(read(ban("2020-01-31T06:00Z", { limit: "1s", overloadLimit: "1s" }))).toMatchObject({
    policy: { rules: [], overloadRules: [] },
    warnings: ['Rule "ban" has expired, and no longer applies. Delete it.'],
  });
});

it("lets a ban stand before the lasting rule for the same searches", () => {
  expect(read(ban("2100-01-31T06:00Z"), { name: "api", caller: "api", limit: "1m" }).policy.rules).toHaveLength(2);
});
