import { expect, it } from "vitest";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { judged, settingsWith } from "../rules/fixtures.js";

const grafana = (untagged) => ({ name: "grafana", kind: "msearch", untagged, overloadLimit: "500ms" });
const warningsOf = (rules, REAPER_OVERLOAD_LIMITS) =>
  readSettings({ REAPER_RULES: JSON.stringify(rules), REAPER_OVERLOAD_LIMITS }, { cluster: false }).warnings;

it("keeps a rule with only from tagged searches", () => {
  const ruleFor = (opaqueId) => judged([grafana("only")], { kind: "msearch", opaqueId }).overload.rule.name;
  expect([ruleFor(undefined), ruleFor("api")]).toEqual(["grafana", "*"]);
});

it("lets such a rule hide only the untagged searches of later rules", () => {
  const later = (untagged) => ({ ...grafana(untagged), name: "later" });
  expect(settingsWith([grafana("only"), later(true)]).warnings).toEqual([]);
  expect(() => settingsWith([grafana(true), later("only")])).toThrow("can never be reached");
});

it.each([
  [{ ...grafana("only"), caller: "api" }, "no untagged search can match"],
  [grafana("just"), 'Write true, false or "only"'],
])("refuses %j", (rule, problem) => expect(() => settingsWith([rule])).toThrow(problem));

it.each([
  [[grafana(true)], "api=30s"],
  [[grafana(true), { name: "api", caller: "api", overloadLimit: "30s" }], ""],
])("warns where %j shortens a named caller's limit", (rules, limits) =>
  expect(warningsOf(rules, limits)).toEqual([expect.stringMatching(/"api" from 30s to 500ms.*"untagged": "only"/)]),
);

it.each([
  [[grafana("only")], "api=30s"],
  [[grafana(true)], "api=250ms, *=30s"],
  [[{ name: "first", caller: "api", overloadLimit: "1m", kind: "scroll" }, grafana(false)], "api=30s"],
  [[grafana(true), { name: "api", caller: "api", kind: "scroll", overloadLimit: "30s" }], ""],
])("has no warning for %j before %j", (rules, limits) => expect(warningsOf(rules, limits)).toEqual([]));

it.each([
  ["REAPER_OVERLOAD_LIMITS", "(untagged)=1s", "Set REAPER_UNTAGGED_OVERLOAD_LIMIT=1s instead"],
  ["REAPER_LIMITS", "(Untagged) = 2 min", "Set REAPER_UNTAGGED_LIMIT=2min instead"],
])("keeps the value of %s=%s in its hint", (name, value, hint) =>
  expect(() => readSettings({ [name]: value }, { cluster: false })).toThrow(hint),
);
