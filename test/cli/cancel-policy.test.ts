import { expect, it } from "vitest";
import { sparingPolicy } from "../../cli/cancel/policy.js";
import { matchRule, NEVER } from "../../functions/reaper/rules/rules.js";
import { readTag } from "../../functions/reaper/search/tag.js";
import { readSettings } from "../../functions/reaper/settings/index.js";

it.each([
  { REAPER_OVERLOAD_LIMITS: "billing=never, reports=1s" },
  { REAPER_OVERLOAD_LIMITS: "billing=never" },
  { REAPER_RULES: '{"name": "money", "caller": "billing", "overloadLimit": "never"}' },
])("has cancel heed an overload limit of never, unless it is forced: %o", (env) => {
  const settings = readSettings({ REAPER_LIMITS: "*=10m", ...env }, { cluster: false });
  const limitWith = (options) =>
    matchRule(sparingPolicy(settings, options).overloadRules, readTag("billing"), "search", []).rule?.limitMs;
  expect(limitWith({})).toBe(NEVER);
  expect(limitWith({ force: true })).toBeUndefined();
});
