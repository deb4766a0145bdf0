import { describe, expect, it } from "vitest";
import { readRules } from "../../functions/reaper/settings/rules.js";
import { judged, settingsWith } from "./fixtures.js";

const warningsOf = (rule) => readRules(JSON.stringify({ name: "r", ...rule }), expect.unreachable).warnings;

describe("a list in one string", () => {
  it.each([
    [{ index: "audit-*; ledger-*" }, { indices: ["ledger-1"] }, true],
    [{ index: "audit-* ledger-*" }, { indices: ["audit-1"] }, true],
    [{ index: ["x", "audit-*\nledger-*;"] }, { indices: [".ds-ledger-a-000001"] }, true],
    [{ caller: "api; billing" }, { opaqueId: "billing" }, true],
    [{ caller: "api billing" }, { opaqueId: "billing" }, true],
    [{ caller: "api billing" }, { opaqueId: "api billing" }, true],
    [{ caller: "api kibana:task manager" }, { opaqueId: "x;kibana:task%20manager:run" }, true],
    [{ tag: { team: "a;b" } }, { opaqueId: '{"team":"b"}' }, true],
    [{ caller: "api; billing" }, { opaqueId: "web" }, false],
    [{ caller: "kibana:task manager*" }, { opaqueId: "manager" }, false],
    [{ index: "audit- *" }, { indices: ["logs"] }, false],
    [{ tag: { team: "data science" } }, { opaqueId: '{"team":"data"}' }, false],
  ])("in a never rule on %j spares %j: %s", (conditions, search, isSpared) => {
    const rules = (key) => [{ name: "r", [key]: "never", ...conditions }];
    expect(judged(rules("limit"), search).verdict).toBe(isSpared ? "spared" : "overdue");
    expect(judged(rules("overloadLimit"), search).overload.is).toBe(isSpared ? "spared" : "limited");
  });

  it("gives no other rule a search that it did not have", () =>
    expect(judged([{ name: "r", caller: "api; web", limit: "1s" }], {}).rule.name).toBe("*"));

  it.each([
    [{ caller: "api billing", limit: "never" }, 'spares each. Write ["api", "billing"]'],
    [{ index: "a b", limit: "5m", overloadLimit: "1s" }, 'one name. Write ["a", "b"]'],
    [{ caller: "api; web", limit: "5m" }, 'one name. Write ["api", "web"]'],
    [{ caller: "My App", limit: "5m" }, undefined],
    [{ caller: "kibana:task manager", limit: "never" }, undefined],
  ])("in %j gives the warning %j", (rule, text) =>
    expect(warningsOf(rule)).toEqual(text ? [expect.stringContaining(text)] : []),
  );
});

describe("a rule on _all", () => {
  it.each([
    ["_all", "*", "spared"],
    ["_all", "_all", "spared"],
    ["_all", "eu:*", "spared"],
    ["eu:_all", "eu:*", "spared"],
    ["*", "_all", "spared"],
    ["_all", "logs-*", "overdue"],
  ])("as never on %s, leaves a search of %s %s", (index, searched, verdict) =>
    expect(judged([{ name: "r", index, limit: "never" }], { indices: [searched] }).verdict).toBe(verdict),
  );

  it("cancels no more than before with any other limit, and warns", () => {
    const rule = { name: "r", index: "_all", limit: "1s" };
    expect(judged([rule], { indices: ["*"] }).rule.name).toBe("*");
    expect(warningsOf(rule)).toEqual([expect.stringContaining("but not one of *")]);
    expect(warningsOf({ ...rule, limit: "never" })).toEqual([]);
  });
});

describe("rules as they are typed", () => {
  const json = '[{"name": "r", "caller": "team#1", "limit": "never"}]';
  it.each([
    "[{“name”: “r”, “caller”: “team#1”, “limit”: “never”}]",
    "[{‘name’: ‘r’, ‘caller’: ‘team#1’, ‘limit’: ‘never’}]",
    "[{„name“: „r“, „caller“: „team#1“, „limit“: „never“}]",
    '[{"name": "r”, "caller": “team#1", "limit": "never"}]',
    "“[{“name”: “r”, “caller”: “team#1”, “limit”: “never”}]”",
    json.replaceAll('"', "”"),
    `# it's "ours"\r\n${json} # for now`,
    '[{"name": "r", # "name": "old",\n"caller": "team#1", // don\'t\n"limit": “never”}]',
  ])("reads %j", (text) => expect(settingsWith(text).policy).toEqual(settingsWith(json).policy));

  it("leaves curly quotes inside a name alone", () => {
    const { policy } = settingsWith('{"name": "r", "caller": "Ana’s-“app”", "limit": “5s”} # x');
    expect(policy.rules[0].callers[0].text).toBe("Ana’s-“app”");
  });

  it.each([
    ["{“name”: “r”, “limit”: “never”, “limit”: “1s”}", 'the key "limit" twice'],
    ['# one\n[{"name": "r" "limit": "1s"}]', "at 2:15"],
    ['[{"name": "r", "limit": "1s"}, # {"name": "s", "limit": "never"}]', "is not JSON"],
  ])("refuses %j", (text, cause) => expect(() => settingsWith(text)).toThrow(cause));
});

it.each([
  [
    { index: "logs" },
    { indices: ["eu:logs"] },
    'within its limit, which "r" gives it under the plain index name "logs"',
  ],
  [{ index: "logs" }, { indices: ["logs"] }, "within its limit"],
  [{ kind: "ppl" }, { outerKinds: ["ppl"] }, 'within its limit, which "r" gives it under the kind ppl'],
  [
    { index: "logs", limit: "45s" },
    { indices: [".ds-logs-000001"] },
    'past its limit of 45s, which "r" gives it under the plain index name "logs"',
  ],
])("says where the longer limit of %j came from, for %j", (conditions, search, reason) =>
  expect(judged([{ name: "r", limit: "5m", ...conditions }], search).reason).toBe(reason),
);
