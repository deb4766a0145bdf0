import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Pattern } from "../../functions/reaper/rules/pattern.js";
import { matchRule } from "../../functions/reaper/rules/rules.js";
import { readTag } from "../../functions/reaper/search/tag.js";
import { readAsMeant } from "../../functions/reaper/settings/as-meant.js";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { nearMisses } from "../../functions/reaper/settings/near-misses.js";

const read = (env) => readSettings(env, { cluster: false });
const withRules = (...rules) => read({ REAPER_RULES: JSON.stringify(rules), REAPER_LIMITS: "*=1m" });
const limitOf = (rules, header, indices = ["logs"]) =>
  matchRule(rules, readTag(header), "search", indices).rule?.limitMs;
const TASK = "1;kibana:task%20manager:run%20alerting%3Asiem:t";

describe("a never with a slip in its caller", () => {
  it.each([
    ["reports-.*", "reports-daily", '"reports-*"'],
    [".*report.*", "my-reports", '"*report*"'],
    ["^reports.*$", "reports2", '"reports*"'],
    ["/reports.*/", "reports2", '"reports*"'],
    ["reports-.+", "reports-a", '"reports-*"'],
    ["worker-[0-9]+", "worker-12", '"worker-*"'],
    ["worker-?", "worker-1", '"worker-*"'],
    ["reports%", "reports-a", '"reports*"'],
    ["billing|api", "api", '"billing", "api"'],
    ["(billing|api)-prod", "api-prod", '"billing-prod", "api-prod"'],
    ["billing | reports-.*", "reports-a", '"billing", "reports-*"'],
    ["billing and api", "billing", '"billing", "api"'],
    ["app1,2fa", "2fa", '"app1", "2fa"'],
    ["billing–api", "billing-api", '"billing-api"'],
    ["billing\u2011＊", "billing-api", '"billing-*"'],
    ["– billing", "billing", '"billing"'],
    ["1. billing", "billing", '"billing"'],
    ["<billing>", "billing", '"billing"'],
    ["X-Opaque-Id: billing", "billing", '"billing"'],
    ["kibana:task%20manager", TASK, '"kibana:task manager"'],
    ["kibana:task_manager", TASK, '"kibana:task manager"'],
    ["kibana:application:discover", "1;kibana:application:discover:x", '"kibana:discover"'],
  ])("%s spares %s, in every variable, and says to write %s", (typed, header, meant) => {
    for (const [env, list] of [
      [{ REAPER_LIMITS: `${typed}=never, *=1m` }, "rules"],
      [{ REAPER_OVERLOAD_LIMITS: `${typed}=never, *=1m` }, "overloadRules"],
      [{ REAPER_LIMITS: "*=1m", REAPER_RULES: JSON.stringify({ name: "r", caller: typed, limit: "never" }) }, "rules"],
    ]) {
      if (env.REAPER_RULES && typed.includes(",")) continue;
      const { policy, warnings } = read(env);
      expect([header, typed, "web"].map((sender) => limitOf(policy[list], sender))).toEqual([
        Infinity,
        Infinity,
        60_000,
      ]);
      const said = warnings.filter((warning) => warning.includes("taken to mean that too"));
      expect(said).toEqual([expect.stringContaining(meant)]);
    }
  });

  it("spares untagged searches when it is called untagged", () => {
    const { policy, warnings } = read({ REAPER_LIMITS: "untagged=never", REAPER_UNTAGGED_LIMIT: "1m" });
    expect(limitOf(policy.rules, undefined)).toBe(Infinity);
    expect(warnings).toEqual([expect.stringMatching(/REAPER_UNTAGGED_LIMIT.*they are spared/)]);
  });
});

it.each([
  [{ opaqueId: "*dash–1*|*dash-2*" }, "1;kibana:dashboard:dashboards:dash-1", "logs"],
  [{ index: "audit-.*" }, "web", "audit-1"],
  [{ index: "audit|ledger" }, "web", "ledger"],
  [{ index: "audit–*" }, "web", "audit-1"],
  [{ tag: { team: "sales|finance" } }, '{"team":"finance"}', "logs"],
])("reads the never rule %j as it was meant", (conditions, header, index) => {
  const { policy, warnings } = withRules({ name: "keep", limit: "never", ...conditions });
  expect([limitOf(policy.rules, header, [index]), limitOf(policy.rules, "web")]).toEqual([Infinity, 60_000]);
  expect(warnings).toEqual([expect.stringContaining('In rule "keep"')]);
});

it.each([
  ["default=1m", "web", 'Write "*"'],
  ["ALL=1m", "web", 'Write "*"'],
  ["untagged=30s", undefined, "REAPER_UNTAGGED_LIMIT"],
  ["reports-.*=1m", "reports-a", 'Write "reports-*".'],
  ["kibana=never", TASK, 'Write "kibana:*"'],
  ["!billing=1m", "web", "excludes nothing"],
  ["$SPARED=never", "billing", "nothing is expanded"],
  ["index:audit=never", "web", 'a rule with "index"'],
])("gives no limit by %s to %s, and only warns", (REAPER_LIMITS, header, advice) => {
  const { policy, warnings } = read({ REAPER_LIMITS });
  expect([limitOf(policy.rules, header), warnings]).toEqual([undefined, [expect.stringContaining(advice)]]);
  expect(warnings[0]).not.toContain("Until then");
});

it("does not spare every caller for a .* that follows a space", () => {
  const { policy } = withRules({ name: "r", caller: "billing .*", limit: "never" });
  expect(["billing eu", "web"].map((caller) => limitOf(policy.rules, caller))).toEqual([Infinity, 60_000]);
});

it("passes on the warnings about a rule's own keys", () => {
  const { warnings } = withRules({ name: "r", index: "audit-*; ledger-*", limit: "never" });
  expect(warnings).toEqual([expect.stringContaining("It is read as a list too")]);
});

it("warns that an index with a minus excludes nothing", () => {
  const { warnings } = withRules({ name: "r", index: ["logs-*", "-logs-audit"], limit: "5s" });
  expect(warnings).toEqual([expect.stringContaining('"-logs-audit" excludes nothing')]);
});

it.each([
  ["reports-.*=1h, *=1m", 3_600_000],
  ["reports-.*=5s, *=1m", 60_000],
  ["reports-.*=1h, r*=never, *=1m", Infinity],
])("reads the limit in %s as it was meant only if that is longer", (REAPER_LIMITS, limitMs) =>
  expect(limitOf(read({ REAPER_LIMITS }).policy.rules, "reports-a")).toBe(limitMs),
);

it("leaves alone the names that callers and indices really have", () => {
  const callers = ["com.acme.*", "billing|*", "kibana:task manager:run *", "worker[1]", "worker#1", "/search/", "a/b"];
  const more = ["Outer$Inner", "default*", "python-requests/2.*", "GET /find?q*", "my%20app", "café", "c++"];
  const index = [".*", ".ds-*", "partial-.ds-*", "partial-.*", "eu:.*", "<logs-{now/d}>", "logs-2026.*"];
  const { warnings } = read({
    REAPER_LIMITS: [...callers, ...more].map((caller) => `${caller}=never`).join(),
    REAPER_RULES: JSON.stringify({ name: "r", index, limit: "never" }),
  });
  expect(warnings).toEqual([]);
});

it("never shortens a limit, gives one to a search that had none, or ends a dry run", () => {
  const one = (...values) => fc.constantFrom(...values);
  const patterns = (...texts) => one(undefined, ...texts.map((text) => [new Pattern(text)]));
  const rule = fc.record({
    name: one("r"),
    limitMs: one(5000, 60_000, 3_600_000, Infinity),
    dryRun: one(false, false, false, true),
    tagged: one(true),
    untagged: one(false, false, true),
    callers: patterns("api", "api|web", "kibana:.*", "kibana:task manager", "*siem*", "untagged"),
    indices: fc.oneof(one(undefined), patterns("logs|eu:logs", "logs", "eu:*", "eu:logs")),
    kinds: one(undefined, undefined, ["search"], ["ppl"]),
  });
  const searches = [undefined, "api", "web", TASK].flatMap((header) =>
    [["logs"], ["eu:.ds-logs-000001"]].flatMap((indices) =>
      [[], ["ppl"]].map((outer) => [readTag(header), "search", indices, outer]),
    ),
  );
  const effect = ({ rule: found }) => (!found || found.dryRun ? Infinity : found.limitMs);
  let spared = 0;
  const property = fc.property(fc.array(rule, { minLength: 2, maxLength: 6 }), (typed) => {
    const { rules } = readAsMeant(typed);
    return searches.every((search) => {
      const [before, now] = [typed, rules].map((list) => effect(matchRule(list, ...search)));
      spared += Number(now > before);
      return now >= before;
    });
  });
  fc.assert(property, { seed: 20261224, numRuns: 2500 });
  expect(spared).toBeGreaterThan(300);
});

describe("a never that nearly matches a running caller", () => {
  const missed = (REAPER_LIMITS, ...headers) =>
    nearMisses(
      read({ REAPER_LIMITS }).policy,
      headers.map((opaqueId) => ({ opaqueId })),
    );

  it.each([
    ["biling", "billing"],
    ["billign", "billing"],
    ["billing_api", "billing-api"],
    ["billing.*", "billing-api"],
    ["billing api", "api"],
    ["billing", "billing-7f3a"],
  ])("%s is pointed out beside %s", (typed, caller) =>
    expect(missed(`${typed}=never, *=1m`, "web", undefined, caller)).toEqual([
      expect.stringContaining(`"${typed}" does not spare "${caller}"`),
    ]),
  );

  it("is pointed out when it names only a part of a header", () => {
    const tops = [{ opaqueId: "1;kibana:dashboard:dashboards:722b" }];
    const missedBy = (opaqueId) => nearMisses(withRules({ name: "r", opaqueId, limit: "never" }).policy, tops);
    expect(["722b", "*722b", "other"].map(missedBy)).toEqual([[expect.stringContaining('Write "*722b*"')], [], []]);
  });

  it("is not, when it matches a search, or the other caller has a limit of its own or is far off", () => {
    expect(missed("billing=never", "billing", "billing-2")).toEqual([]);
    expect(missed("billing=never, billing-2=1m", "billing-2")).toEqual([]);
    expect(missed("billing=never, api=never", "web", "app", "apiServer")).toEqual([]);
  });
});

describe("comments among limits", () => {
  const limits = (text, name = "REAPER_LIMITS") => {
    const { rules, overloadRules } = read({ [name]: text }).policy;
    return [...rules, ...overloadRules].map((rule) => [rule.name, rule.limitMs]);
  };

  it.each([
    "# Ours, by team; old=never\nteam #1=never # it's slow, so spare it\n  # api=5s\n*=1m",
    "team #1=never, # was 5s\r\n*=1m# the rest",
    "team #1=never, *=1m # the rest",
    "team #1=never, \\\n  *=1m",
  ])("are left out of %j, while a name keeps its #", (text) => {
    for (const name of ["REAPER_LIMITS", "REAPER_OVERLOAD_LIMITS"]) {
      expect(limits(text, name)).toEqual([
        ["team #1", Infinity],
        ["*", 60_000],
      ]);
    }
  });

  it.each(["*=1m, #api=5s, billing=never", "*=1m # the rest billing=never", "a=1m\n*=1m, #api=5s, billing=never"])(
    "may not take a never with them: %j",
    (text) => expect(() => limits(text)).toThrow("has a never in it"),
  );

  it.each([
    ["*=30s # default, reports=10m", "has a limit in it"],
    ["*=30s # default billing=never\napi=5s", "has a never in it"],
  ])("are refused after an entry when they hold another: %j", (text, words) => {
    expect(() => limits(text)).toThrow(words);
  });

  it("are no policy by themselves", () => expect(() => limits("# a=1m\n# b=1m")).toThrow("holds no limit"));
});
