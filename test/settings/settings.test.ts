import { describe, expect, it } from "vitest";
import { readClusterName, readSettings } from "../../functions/reaper/settings/index.js";

const read = (env) => readSettings({ ES_URL: "http://127.0.0.1:9200", REAPER_LIMITS: "*=1m", ...env });
const limits = (text) =>
  read({ REAPER_LIMITS: text }).policy.rules.map(({ name, limitMs }) => [name.toLowerCase(), limitMs]);
const rules = (value, env) => read({ REAPER_RULES: typeof value === "string" ? value : JSON.stringify(value), ...env });

function problems(work) {
  try {
    work();
  } catch (error) {
    return error.problems;
  }
  throw new Error("The settings were accepted");
}

it("has the documented defaults", () => {
  expect(read({})).toMatchObject({
    policy: { rules: [{ name: "*", dryRun: false, untagged: false }], maxClientDelayMs: 600_000 },
    maxCancels: 500,
    nodes: undefined,
    watch: false,
    logQueries: false,
    clusterName: "default",
  });
});

describe("REAPER_LIMITS", () => {
  it.each([
    "apiServer=30s, reports-*=5m",
    "reports-*=5m;apiServer=30s;",
    "apiServer=30s\r\nreports-*=5m\r\n",
    "  APISERVER = 30 Seconds ,, Reports-* = 5 MIN , ",
    '"apiServer=30s, reports-*=5m"',
    "'apiServer=30s', 'reports-*=5m'",
    '"apiServer"="30s", "reports-*"="5m"',
    "“apiServer=30s, reports-*=5m”",
    "\uFEFFapi\u200BServer=30s,\u00A0reports-*=5m",
    "apiServer=30s, reports-*=5m, apiserver=0.5m",
  ])("reads %j", (text) => {
    expect(limits(text)).toEqual([
      ["apiserver", 30_000],
      ["reports-*", 300_000],
    ]);
  });

  it.each([
    ["1s", 1000],
    ["1500ms", 1500],
    ["30 seconds", 30_000],
    ["2 min", 120_000],
    ["1m30s", 90_000],
    ["1 minute 30 secs", 90_000],
    ["1.5h", 5_400_000],
    [".5h", 1_800_000],
    ["1d", 86_400_000],
    ["NEVER", Infinity],
  ])("reads the limit %s", (text, ms) => expect(limits(`a=${text}`)).toEqual([["a", ms]]));

  it.each([
    ["a=30", '"30" has no unit'],
    ["a=1,5m", '"1,5m" has a comma'],
    ["a=1.000s", "not a duration"],
    ["a=999ms", "under 1s"],
    ["a=0", "under 1s"],
    ["a=-5s", "not a duration"],
    ["a=1m30", "not a duration"],
    ["a=30s 1m", "not a duration"],
    ["a=1e3s", "not a duration"],
    ["a=2 months", "not a duration"],
    ["caf\uFFFD=never", "not UTF-8"],
    ["a=off", "Write never"],
    ["a=1m, A=2m", '"A" has two limits, 1m and 2m'],
    ["a*=1m, a**=never", "two limits"],
    ["a=30s b=1m", 'more than one "="'],
    ["a: 30s", "not caller=limit"],
    ["=30s", "not caller=limit"],
    ["a=", "not caller=limit"],
    ['"billing=never', "stray character"],
    ["*=1m\\nbilling=never", 'more than one "="'],
    ["- billing=never", "stray character"],
    ["(untagged)=1m", "REAPER_UNTAGGED_LIMIT"],
    [", ;", "holds no limit"],
  ])("refuses %j", (text, cause) => {
    expect(problems(() => limits(text))).toEqual([expect.stringMatching(/^REAPER_LIMITS: /)]);
    expect(problems(() => limits(text))[0]).toContain(cause);
  });
});

describe("the other variables", () => {
  it.each([
    ["TRUE", true],
    ["yes", true],
    ['"on"', true],
    ["1", true],
    ["No", false],
    ["off", false],
    ["0", false],
    [" ", false],
    ['""', false],
  ])("reads the switch %j", (text, on) => expect(read({ REAPER_DRY_RUN: text }).policy.rules[0].dryRun).toBe(on));

  it("makes every rule a dry run, whatever the rule says", () => {
    const { policy } = rules([{ name: "r", caller: "a", limit: "1s", dryRun: false }], {
      REAPER_DRY_RUN: "1",
      REAPER_UNTAGGED_LIMIT: "1h",
    });
    expect(policy.rules.map(({ name, dryRun }) => [name, dryRun])).toEqual([
      ["r", true],
      ["*", true],
      ["(untagged)", true],
    ]);
  });

  it("tidies the node filter", () => {
    expect(read({ REAPER_NODES: " data:true, node 1; " }).nodes).toBe("data:true,node 1");
  });

  it.each([
    { REAPER_DRY_RUN: "ture" },
    { REAPER_MAX_CANCELS: "0" },
    { REAPER_MAX_CANCELS: "1,000" },
    { REAPER_MAX_CLIENT_DELAY: "never" },
    { REAPER_UNTAGGED_LIMIT: "5" },
    { REAPER_NODES: "," },
    { REAPER_CLUSTER_NAME: "prüd" },
    { ES_SECRET_ARN: "my-secret" },
    { ES_USERNAME: "reaper" },
    { ES_CLOUD_ID: "name:bm9wZQ==", ES_URL: "" },
  ])("refuses %j", (env) => {
    expect(problems(() => read(env))).toEqual([expect.stringContaining(Object.keys(env)[0])]);
  });

  it.each(["REAPER_DRYRUN", "REAPER_DRY", "reaper_dry_run", "REPAER_DRY_RUN", "REAPER-DRY-RUN", "REAPER_DRY_RUN "])(
    "refuses the name %j, and suggests the right one",
    (name) =>
      expect(problems(() => read({ [name]: "true" }))).toEqual([
        expect.stringContaining("Did you mean REAPER_DRY_RUN?"),
      ]),
  );

  it.each([{}, { REAPER_RULES: "[]" }, { REAPER_UNTAGGED_LIMIT: "never" }])("refuses %j as no policy", (env) => {
    expect(problems(() => read({ REAPER_LIMITS: " ", ...env }))).toEqual([
      expect.stringContaining("there is no policy"),
    ]);
  });

  it("lists every problem at once", () => {
    const env = {
      REAPER_LIMITS: "a=30, b=0.1s",
      REAPER_WATCH: "maybe",
      REAPER_LIMTS: "x",
      REAPER_RULES: '[{"name":"r"}]',
    };
    expect(problems(() => readSettings(env))).toHaveLength(6);
  });

  it("keeps the cluster's name when other settings are bad", () => {
    expect(readClusterName({ REAPER_CLUSTER_NAME: '"prod"', REAPER_LIMITS: "x" })).toBe("prod");
  });

  it("prints no control character of a bad value", () => {
    expect(problems(() => read({ REAPER_WATCH: "\u001b[2J" }))[0]).toContain("\\u{1b}[2J");
  });
});

describe("the cluster's address", () => {
  it("may be a list, with a path", () => {
    expect(read({ ES_URL: "https://a.test:9200/, 'HTTP://b.test/es/'" }).connection.addresses.urls).toEqual([
      "https://a.test:9200",
      "http://b.test/es",
    ]);
  });

  it("has its credentials taken out", () => {
    expect(read({ ES_URL: "https://me:p%40ss@a.test" }).connection.addresses).toEqual({
      urls: ["https://a.test"],
      user: { username: "me", password: "p@ss" },
    });
  });

  it.each([
    ["eu.example.test$abc$kibana", "https://abc.eu.example.test"],
    ["eu.example.test:9243$abc$kibana", "https://abc.eu.example.test:9243"],
    ["eu.example.test:443$abc:9244$kibana", "https://abc.eu.example.test:9244"],
  ])("may be the Cloud ID of %s", (decoded, url) => {
    expect(read({ ES_URL: "", ES_CLOUD_ID: `my:name:${btoa(decoded)}` }).connection.addresses.urls).toEqual([url]);
  });

  it.each([
    "me:hunter2@a.test:9200",
    "https://me:hunter2#x@a.test",
    "https://me:123/hunter2@a.test",
    "https://me:12?hunter2@a.test",
    "https://me:12,hunter2@a.test",
    "https://me:hunter2%@a.test",
    "https://me:hunter2@a.test:port",
  ])("is refused without its password: %s", (ES_URL) => {
    const text = problems(() => read({ ES_URL })).join();
    expect(text).toMatch(/^ES_URL: /);
    expect(text).not.toContain("hunter2");
  });

  it("is refused when it is serverless", () => {
    expect(problems(() => read({ ES_URL: "https://x.us-east-1.aoss.amazonaws.com" }))[0]).toContain("no Tasks API");
  });
});

describe("REAPER_RULES", () => {
  const rule = { name: "logs", index: "logs-*", limit: "30s" };
  const json = JSON.stringify([rule]);

  it.each([
    `'${json}'`,
    `"${json}"`,
    `\uFEFF${JSON.stringify([rule], null, 2).replaceAll("\n", "\r\n")}`,
    JSON.stringify(rule),
    json.replaceAll('"', "”"),
    "[{name: 'logs', index: ['logs-*'], limit: '30 s',}, /* more to come */]",
  ])("reads %j", (text) => expect(rules(text).policy).toEqual(rules(json).policy));

  it.each([
    [[{ ...rule, dryrun: true }], 'rule 1 ("logs") has an unknown key "dryrun". Did you mean "dryRun"?'],
    ['[{"name":"a","limit":"1s","__proto__":{}}]', 'unknown key "__proto__"'],
    [[rule, { ...rule, name: "LOGS", index: "other" }], 'rule 2 ("LOGS") repeats the name of rule 1 ("logs")'],
    [[{ ...rule, name: "*" }], "also the name of a limit"],
    [[{ name: "a" }], 'rule 1 ("a") "limit": is missing'],
    [[{ ...rule, limit: 30 }], '"limit": "30" has no unit'],
    [[{ ...rule, kind: "aggregation" }], '"kind": "aggregation" is not a kind'],
    [[{ ...rule, index: "a,b" }], "Write a list"],
    [[{ ...rule, caller: "billing, reports" }], "Write a list"],
    [[{ ...rule, tag: { team: "a,b" } }], "Write a list"],
    [[{ ...rule, caller: [] }], "empty list"],
    [[{ ...rule, caller: null }], '"caller": is not a plain value'],
    [[{ ...rule, caller: "" }], '"caller": is empty'],
    [[{ ...rule, tag: {} }], '"tag": is not like'],
    [[{ ...rule, tag: { team: { a: 1 } } }], '"tag": is not a plain value'],
    [[{ ...rule, dryRun: "maybe" }], "not a switch"],
    [[{ ...rule, caller: "api", untagged: true }], "Write two rules"],
    [["logs"], "rule 1 is not an object"],
    ['[{"name":"a","limit":"1s","caller":"x","caller":"y"}]', 'the key "caller" twice'],
    ['[{"name": "a" "limit": "1s"}]', "at 1:15"],
    [json.replaceAll('"', '\\"'), "backslashes"],
  ])("refuses %j", (value, cause) => expect(problems(() => rules(value))).toEqual([expect.stringContaining(cause)]));

  it.each([
    [{}, { caller: "a" }, true],
    [{ caller: "a*" }, { caller: ["ab*", "A"], kind: "sql" }, true],
    [{ kind: "*ql" }, { kind: ["eql", "sql"] }, true],
    [{ index: "logs-*" }, { index: "logs-eu-*" }, true],
    [{ tag: { team: "*" } }, { tag: { team: "x", env: "y" } }, true],
    [{ caller: "ab*" }, { caller: "a*" }, false],
    [{ caller: "a" }, { caller: ["a", "b"] }, false],
    [{}, { untagged: true }, false],
    [{ tag: { team: "*" } }, { caller: "a" }, false],
    [{ index: "logs-*" }, { index: "logs-eu", limit: "never" }, false],
  ])("after %j, is %j out of reach? %s", (first, second, unreachable) => {
    const work = () =>
      rules([
        { name: "one", limit: "1m", ...first },
        { name: "two", limit: "5s", ...second },
      ]);
    if (unreachable)
      expect(problems(work)).toEqual([expect.stringMatching(/rule 2 \("two"\) can never be reached: rule 1/)]);
    else expect(work().policy.rules).toHaveLength(3);
  });

  it("warns of a limit that a rule overrides whole", () => {
    const { warnings } = rules([{ name: "all", limit: "5s" }], { REAPER_LIMITS: "billing=never" });
    expect(warnings).toEqual(['The limit for "billing" never applies: rule "all" comes first.']);
  });
});
