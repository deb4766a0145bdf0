import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { statePolicy } from "../../functions/reaper/report/policy.js";
import { parseEnvFile } from "../../functions/reaper/settings/env-file.js";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { STARTER } from "./starter.js";

const read = (env) => readSettings({ ...STARTER, ...env }, { cluster: false });

it("reads the starter policy with no warning, and states it", () => {
  expect([read().warnings, read({ REAPER_DRY_RUN: "" }).warnings]).toEqual([[], []]);
  expect(statePolicy(read())).toMatchObject({ mode: "dry run", maxWaitMs: 500, maxCancels: 5000 });
});

it("has the starter policy in .env.example", () => {
  const warnings = [];
  const example = readFileSync(new URL("../../.env.example", import.meta.url), "utf8");
  expect([parseEnvFile(example, ".env", (warning) => warnings.push(warning)), warnings]).toEqual([STARTER, []]);
});

it.each([undefined, " "])("is off when it is %j", (REAPER_MAX_WAIT) => {
  expect(statePolicy(read({ REAPER_MAX_WAIT }))).not.toHaveProperty("maxWaitMs");
});

it.each([
  ["250ms", 250],
  ["500 MS", 500],
  ['"0.5s"', 500],
  ["2 seconds", 2000],
])("reads %j", (REAPER_MAX_WAIT, ms) => expect(read({ REAPER_MAX_WAIT }).policy.maxWaitMs).toBe(ms));

it.each([
  ["249ms", "is under 250ms"],
  ["0", "is under 250ms"],
  ...["500", "0,5s", "-1s", "never", "off"].map((text) => [text, "is not a duration with a unit. Write 500ms"]),
])("refuses %j", (REAPER_MAX_WAIT, cause) => {
  expect(() => read({ REAPER_MAX_WAIT })).toThrow(`REAPER_MAX_WAIT: "${REAPER_MAX_WAIT}" ${cause}`);
});

it.each(["", "billing=never"])("is refused when the overload limits are %j", (REAPER_OVERLOAD_LIMITS) => {
  const env = { REAPER_LIMITS: "*=1m", REAPER_OVERLOAD_LIMITS, REAPER_UNTAGGED_OVERLOAD_LIMIT: "" };
  expect(() => read(env)).toThrow("REAPER_MAX_WAIT: there is no overload limit");
});
