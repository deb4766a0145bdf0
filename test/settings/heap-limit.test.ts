import { expect, it } from "vitest";
import { readSettings } from "../../functions/reaper/settings/index.js";

const read = (REAPER_HEAP_LIMIT, env = { REAPER_OVERLOAD_LIMITS: "api=1s" }) =>
  readSettings({ REAPER_LIMITS: "*=1m", REAPER_HEAP_LIMIT, ...env }, { cluster: false }).policy.heapLimit;

it.each(["15%", "15 %", "15\u00A0%", "15 percent", "15 Per Cent", '"15%"', "15.0%", "15,0 %", "15％"])(
  "reads %j as 15 in 100",
  (text) => expect(read(text)).toBe(0.15),
);

it("has none by default", () => expect([read(undefined), read(" ")]).toEqual([undefined, undefined]));

it.each([
  ["0.15", '"0.15" has no percent sign. Write 15%.'],
  ["15", '"15" has no percent sign. Write 15%.'],
  ["0.3", "Write 30%."],
  ["0.15%", "is not from 1% to 99%"],
  ["100%", "is not from 1% to 99%"],
  ["2gb", "is not a share of the heap"],
  ["-15%", "is not a share of the heap"],
])("refuses %j", (text, cause) => expect(() => read(text)).toThrow(cause));

it.each([{}, { REAPER_OVERLOAD_LIMITS: "billing=never" }])("is refused with no overload limit: %j", (env) =>
  expect(() => read("15%", env)).toThrow("REAPER_HEAP_LIMIT: there is no overload limit"),
);

it.each([{ REAPER_UNTAGGED_OVERLOAD_LIMIT: "1s" }, { REAPER_RULES: '{"name": "r", "overloadLimit": "1s"}' }])(
  "takes its overload limit from %j too",
  (env) => expect(read("15%", env)).toBe(0.15),
);
