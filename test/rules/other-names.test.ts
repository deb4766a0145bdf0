import { describe, expect, it } from "vitest";
import { kibanaTaskWarnings } from "../../functions/reaper/rules/kibana-warnings.js";
import { overloadLimitOf } from "../../functions/reaper/rules/overload-limit.js";
import { judgeAge } from "../../functions/reaper/rules/verdict.js";
import { plainName } from "../../functions/reaper/search/index-names.js";
import { readSettings } from "../../functions/reaper/settings/index.js";

const settingsOf = ({ rules, ...env }) =>
  readSettings({ ...env, ...(rules && { REAPER_RULES: JSON.stringify(rules) }) }, { cluster: false });

/** Both look-ups for a search that is a day old. */
function limitsOf(env, opaqueId, { kind = "search", indices } = {}) {
  const top = { id: "n:1", action: "indices:data/read/search", opaqueId, runningMs: 86_400_000 };
  const search = { top, tasks: [top], kind, owner: { is: "none" } };
  const { policy } = settingsOf(env);
  const verdict = judgeAge(search, policy, new Map(indices && [["n:1", indices]]));
  return {
    ...verdict,
    overload: overloadLimitOf(search, policy, indices),
    warnings: kibanaTaskWarnings([verdict], policy),
  };
}

const STRICT = {
  REAPER_LIMITS: "*=30s",
  REAPER_UNTAGGED_LIMIT: "30s",
  REAPER_OVERLOAD_LIMITS: "*=1s",
  REAPER_UNTAGGED_OVERLOAD_LIMIT: "1s",
};
const SPARED = { verdict: "spared", inDoubt: false, overload: { is: "spared" } };
const LIMITED = { verdict: "overdue", overload: { is: "limited" } };
const ledger = { name: "ledger", index: "ledger-*", limit: "never" };

describe("an untagged search", () => {
  it.each([
    [{ index: "ledger-*" }, SPARED],
    [{ kind: "search" }, SPARED],
    [{ index: "ledger-*", caller: "*" }, SPARED],
    [{ index: "ledger-*", untagged: false }, LIMITED],
    [{ index: "ledger-*", caller: "api" }, LIMITED],
    [{ index: "ledger-*", tag: { team: "*" } }, LIMITED],
    [{}, LIMITED],
    [{ index: "ledger-*", limit: "2d" }, LIMITED],
    [
      { index: "ledger-*", limit: undefined, overloadLimit: "never" },
      { verdict: "overdue", overload: { is: "spared" } },
    ],
  ])("under a never rule with %j", (conditions, expected) => {
    const rules = [{ name: "r", limit: "never", ...conditions }];
    expect(limitsOf({ ...STRICT, rules }, undefined, { indices: ["ledger-1"] })).toMatchObject(expected);
  });

  it("is in doubt until its indices are known", () => {
    expect(limitsOf({ ...STRICT, rules: [ledger] })).toMatchObject({
      question: "indices",
      overload: { is: "in-doubt" },
    });
  });

  it("is not in doubt when no limit could reach it", () => {
    expect(limitsOf({ REAPER_LIMITS: "*=1s", rules: [ledger] })).toMatchObject(SPARED);
  });

  it("may be the subject of a later rule, which gets a warning and no refusal", () => {
    const rules = [ledger, { name: "late", index: "ledger-*", untagged: true, limit: "5s" }];
    expect(settingsOf({ rules }).warnings).toEqual(['The limit for "late" never applies: rule "ledger" comes first.']);
  });
});

describe("an index", () => {
  it.each([
    [".ds-ledger-eu-2026.12.01-000004", "ledger-eu"],
    [".ds-ledger-eu-000004", "ledger-eu"],
    [".ds-ledger-*", "ledger-*"],
    [".fs-ledger-eu-2026.12.01-000004", "ledger-eu"],
    ["ledger-eu::failures", "ledger-eu"],
    ["<ledger-{now/d}>", "ledger-{now/d}"],
    ["<ledger-{now/d{yyyy.MM.dd|+12:00}}>", "ledger-{now/d{yyyy.MM.dd|+12:00}}"],
    ["eu:ledger-prod", "ledger-prod"],
    ["*:<ledger-{now/M}>", "ledger-{now/M}"],
    ["restored-ledger-1", "ledger-1"],
    ["partial-restored-ledger-000001", "ledger-000001"],
    ["eu:partial-shrink-x1y2-.ds-ledger-eu-2026.12.01-000004", "ledger-eu"],
  ])("spelled %s is %s, and protected from both limits", (written, plain) => {
    expect(plainName(written)).toBe(plain);
    for (const header of ["api", undefined]) {
      expect(limitsOf({ ...STRICT, rules: [ledger] }, header, { indices: ["logs", written] })).toMatchObject(SPARED);
    }
  });

  it.each(["my-ledger-1", "my-ledger-eu:logs", ".ds-logs-ledger-000001", "eu:-ledger-1", "*", "led*"])(
    "spelled %s is another",
    (written) => expect(limitsOf({ ...STRICT, rules: [ledger] }, "api", { indices: [written] })).toMatchObject(LIMITED),
  );

  it.each([".ds-ledger-*", "eu:ledger", "partial-*"])("is protected by %s when half unwrapped", (index) => {
    const indices = ["eu:partial-.ds-ledger-000001"];
    expect(limitsOf({ ...STRICT, rules: [{ ...ledger, index }] }, "api", { indices })).toMatchObject(SPARED);
  });

  it.each([
    [{ index: "logs", limit: "1h" }, "*=30s", "r"],
    [{ index: "logs", limit: "5s" }, "*=30s", "*"],
    [{ index: "logs", limit: "5s" }, "other=30s", undefined],
    [{ index: "eu:*", limit: "1h" }, "*=30s", "r"],
    [{ index: "eu:*", limit: "5s" }, "*=30s", "*"],
    [{ index: "eu:*", limit: "5s" }, "other=30s", "r"],
    [{ index: ["eu:.ds-*", "logs"], limit: "5s" }, "*=30s", "r"],
  ])("gets the longer limit: with %j and %s, that of %s", (rule, REAPER_LIMITS, name) => {
    const env = { REAPER_LIMITS, rules: [{ name: "r", ...rule }] };
    expect(limitsOf(env, "api", { indices: ["eu:.ds-logs-000001"] }).rule?.name).toBe(name);
  });

  it.each([
    ["eu:*", "5s"],
    ["logs", "5s"],
    ["logs", "1h"],
  ])("stays in the dry run of a rule on %s with %s", (index, limit) => {
    const env = { REAPER_LIMITS: "*=30s", rules: [{ name: "trial", index, limit, dryRun: true }] };
    expect(limitsOf(env, "api", { indices: ["eu:logs"] }).rule.dryRun).toBe(true);
  });

  it("with no age limit is still spared in overload", () => {
    const env = { REAPER_OVERLOAD_LIMITS: "*=1s", rules: [ledger] };
    expect(limitsOf(env, "api", { indices: ["eu:ledger-1"] })).toMatchObject(SPARED);
  });

  it("gets a warning when a limit on one spelling loses to the plain name's", () => {
    const warnings = (index, REAPER_LIMITS) =>
      settingsOf({ REAPER_LIMITS, rules: [{ name: "r", index, limit: "5s" }] }).warnings;
    expect(warnings("eu:*", "*=1m")).toEqual([expect.stringMatching(/"eu:\*".*longer limit of "\*"/)]);
    expect([warnings("eu:*", "*=2s"), warnings(["eu:a", "a"], "*=1m"), warnings("a*", "*=1m")]).toEqual([[], [], []]);
  });
});

it("limits OpenSearch Dashboards by the shape of its ids, as the manual says", () => {
  const ruleFor = (header) => limitsOf({ REAPER_LIMITS: "*-*-4*-*-*=2m, *=10m" }, header).rule.name;
  expect([crypto.randomUUID(), "reports-eu"].map(ruleFor)).toEqual(["*-*-4*-*-*", "*"]);
});

describe("Kibana", () => {
  const APP = "1;kibana:application:dashboards:d;lens:lnsXY:p";
  const PANEL = "1;kibana:dashboard:dashboards:d;lens:lnsXY:p";
  const ALERT = "unknownId;kibana:task%20manager:run%20alerting%3Asiem.queryRule:t;alert:execute:r";
  const REPORT = "unknownId;kibana:task%20manager:run%20report%3Aexecute:t";

  it.each([
    ["kibana:dashboards=never, *=1m", [APP, PANEL], ["kibana:dashboards", "kibana:dashboards"]],
    ["kibana:dashboards=1m, *=1h", [APP, PANEL], ["kibana:dashboards", "kibana:dashboards"]],
    ["kibana:dashboard=1m, *=1h", [APP, PANEL], ["*", "kibana:dashboard"]],
    ["kibana:dashboard=never, kibana:dashboards=1m", [APP, PANEL], ["kibana:dashboards", "kibana:dashboard"]],
    ["kibana:*=1m, kibana:*alerting*=never", [ALERT, REPORT], ["kibana:*alerting*", "kibana:*"]],
    ["kibana:task manager=1m, *alerting*=1h, *=2h", [ALERT, REPORT], ["*alerting*", "kibana:task manager"]],
    ["kibana:task manager=never, *=1m", [ALERT, REPORT], ["kibana:task manager", "kibana:task manager"]],
    ["*report*=5s, *=1m", [REPORT], ["*"]],
    ["*report*=5s", [REPORT], [undefined]],
  ])("under %s, for age and for overload (%#)", (limits, headers, names) => {
    expect(headers.map((header) => limitsOf({ REAPER_LIMITS: limits }, header).rule?.name)).toEqual(names);
    const inOverload = headers.map(
      (header) => limitsOf({ REAPER_OVERLOAD_LIMITS: limits }, header).overload.rule?.name,
    );
    expect(inOverload).toEqual(names.map((name) => (limits.includes(`${name}=never`) ? undefined : name)));
  });

  it("waits for the indices when a rule on them names the task's type", () => {
    const env = { ...STRICT, rules: [{ ...ledger, caller: "*alerting*" }] };
    expect(limitsOf(env, ALERT)).toMatchObject({ question: "indices", inDoubt: true, overload: { is: "in-doubt" } });
    expect(limitsOf(env, ALERT, { indices: ["eu:ledger-1"] })).toMatchObject(SPARED);
    expect(limitsOf(env, ALERT, { indices: ["logs"] })).toMatchObject(LIMITED);
    expect(limitsOf(env, REPORT)).toMatchObject(LIMITED);
  });

  it.each([
    [{ REAPER_LIMITS: "*=1m" }, ALERT, ['siem.queryRule": the limit of 1m in "*"']],
    [{ REAPER_LIMITS: "kibana:*=1m" }, REPORT, ['the limit of 1m in "kibana:*"']],
    [{ rules: [{ name: "all", limit: "1m" }] }, ALERT, ['in "all"']],
    [{ REAPER_OVERLOAD_LIMITS: "*=1s" }, ALERT, ["the overload limit of 1s"]],
    [{ ...STRICT, REAPER_LIMITS: "*=1m, kibana:task manager=never" }, ALERT, []],
    [{ REAPER_LIMITS: "*=1m, kibana:task manager=5m" }, ALERT, []],
    [{ REAPER_LIMITS: "*=1m, kibana:*alerting*=5m" }, ALERT, []],
    [{ REAPER_LIMITS: "*=never, api=1s" }, ALERT, []],
    [{ REAPER_LIMITS: "*=1m" }, PANEL, []],
  ])("warns when only a wildcard covers a background task: %j", (env, header, parts) => {
    expect(limitsOf(env, header).warnings).toEqual(parts.map((part) => expect.stringContaining(part)));
  });

  it("warns of a limit on a task's type that cannot apply", () => {
    const warnings = (rest) => settingsOf({ REAPER_LIMITS: `kibana:task manager:run report*=5m, ${rest}` }).warnings;
    for (const rest of ["*=10m", "api=1s", "*=1m, kibana:task manager=never"])
      expect(warnings(rest)).toEqual([expect.stringContaining("can only lengthen")]);
    expect(warnings("*=1m")).toEqual([]);
  });
});
