import { expect, it } from "vitest";
import { readSettings } from "../../functions/reaper/settings/index.js";

const warningsFor = (rules, env) =>
  readSettings({ REAPER_RULES: JSON.stringify(rules), ...env }, { cluster: false }).warnings.join("\n");
const LOGS = { name: "logs", index: "logs", limit: "5s" };

it.each([
  [[LOGS], "billing=never", true],
  [[{ ...LOGS, caller: "bill*" }], "billing=never", true],
  [[{ ...LOGS, caller: ["api", "billing-eu"] }], "billing-*=never", true],
  [[{ ...LOGS, caller: "api" }], "billing=never", false],
  [[{ ...LOGS, caller: "*-eu" }], "billing-*=never", true],
  [[{ ...LOGS, caller: "api*" }], "billing-*=never", false],
  [[LOGS], "billing=1h", false],
  [[{ ...LOGS, limit: "never" }], "billing=never", false],
  [[{ name: "logs", index: "logs", overloadLimit: "1s" }], "billing=never", false],
  [[{ name: "spared", caller: "billing", limit: "never" }, LOGS], "billing=never", false],
])("warns that the rules %j take searches from %s: %s", (rules, REAPER_LIMITS, isWarned) => {
  expect(warningsFor(rules, { REAPER_LIMITS }).includes('"logs" comes before the never of "billing')).toBe(isWarned);
});

const TRIED = { name: "tried", caller: "api", fingerprint: "41e4d5f57218", overloadLimit: "1s", dryRun: true };

it.each([
  [TRIED, { REAPER_OVERLOAD_LIMITS: "api=2s" }, true],
  [TRIED, { REAPER_OVERLOAD_LIMITS: "*=2s" }, true],
  [{ ...LOGS, name: "tried", dryRun: true }, { REAPER_LIMITS: "api=30s" }, true],
  [TRIED, { REAPER_OVERLOAD_LIMITS: "api=2s", REAPER_DRY_RUN: "true" }, false],
  [TRIED, { REAPER_OVERLOAD_LIMITS: "web=2s", REAPER_LIMITS: "api=30s" }, false],
  [{ ...LOGS, name: "tried", caller: "web", dryRun: true }, { REAPER_LIMITS: "*=1m, web=never" }, false],
  [{ ...TRIED, dryRun: false }, { REAPER_OVERLOAD_LIMITS: "api=2s" }, false],
])("warns that the rule %j keeps searches from %j: %s", (rule, env, isWarned) => {
  expect(warningsFor([rule], env).includes('"tried" is a dry run')).toBe(isWarned);
});
