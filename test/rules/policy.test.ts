import { describe, expect, it } from "vitest";
import { Pattern } from "../../functions/reaper/rules/pattern.js";
import { judgeAge } from "../../functions/reaper/rules/verdict.js";
import { readDescription } from "../../functions/reaper/search/description.js";
import { readTag } from "../../functions/reaper/search/tag.js";
import { readSettings } from "../../functions/reaper/settings/index.js";

const START = Date.parse("2026-03-01T12:00:00Z");

function verdict(env, opaqueId, { runningMs = 60_000, kind = "search", indices } = {}) {
  const top = { id: "n:1", opaqueId, runningMs, startMs: START };
  const { policy } = readSettings(env, { cluster: false });
  return judgeAge({ top, tasks: [top], kind, owner: { is: "none" } }, policy, new Map(indices && [["n:1", indices]]));
}

it.each([
  ['{"service":"apiServer","clientTimestamp":"2020-05-26T05:30:00Z"}', "apiServer"],
  ["{service: 'apiServer', clientTimestamp: '2020-05-26T05:30:00Z'}", "apiServer"],
  ["4b1f;kibana:application:discover:new", "kibana:discover"],
  ["unknownId;kibana:application:my%20app:1;dashboard:x:2", "kibana:my app"],
  ["4b1f;kibana:task%20manager:run%20alerting:7", "kibana:task manager"],
  ["4b1f;kibana:dashboard:dashboards:7;lens:lnsXY:8", "kibana:dashboards"],
  ["4b1f;kibana:100%:x", "kibana:100%"],
  ["SALES-DAVE-000001", "SALES-DAVE-000001"],
  ["123", "123"],
  ["[job] [x]", "[job] [x]"],
  ['{"team":"x"}', '{"team":"x"}'],
  ['{"service":""}', '{"service":""}'],
  ['{"service":"cut', '{"service":"cut'],
  ['{"__proto__":{"service":"x"}}', '{"__proto__":{"service":"x"}}'],
  ["{__proto__:{service:'x'}}", "{__proto__:{service:'x'}}"],
  ["  ", undefined],
  [undefined, undefined],
])("reads the caller of %j as %j", (header, caller) => expect(readTag(header)?.caller).toBe(caller));

it.each([
  ["a*", "A", true],
  ["*a*b*", "xaxbx", true],
  ["caf\u00e9", "CAFE\u0301", true],
  ["a*a", "a", false],
  ["a*bc*c", "abc", false],
  ["a.c", "abc", false],
  ["a?c", "abc", false],
  ["[job]*", "[JOB] [x]", true],
  ["api", "api2", false],
])("pattern %s on %s: %s", (pattern, text, matches) => expect(new Pattern(pattern).matches(text)).toBe(matches));

describe("which limit", () => {
  it.each([
    ["api*=1s, api=2s, *=3s", "api", "api"],
    ["re*=9s, reports-*=2s, *=3s", "Reports-EU", "reports-*"],
    ["ab*=1s, *cd=2s", "abcd", "*cd"],
    ["ab*=never, *cd=2s", "abcd", "ab*"],
    ["api=1s", "other", undefined],
    ["*=1s", undefined, undefined],
  ])("of %j applies to %s, in either order", (text, caller, name) => {
    for (const REAPER_LIMITS of [text, text.split(",").reverse().join()]) {
      expect(verdict({ REAPER_LIMITS }, caller).rule?.name).toBe(name);
    }
  });

  it("applies to untagged searches only when it says so", () => {
    const env = { REAPER_UNTAGGED_LIMIT: "1s" };
    expect(verdict(env, undefined)).toMatchObject({ verdict: "overdue", rule: { name: "(untagged)" } });
    expect(verdict(env, "api")).toMatchObject({ verdict: "spared", reason: "no rule matches" });
  });

  const REAPER_RULES = JSON.stringify([
    { name: "ledger", index: "ledger", limit: "never" },
    { name: "team", caller: ["api", "web"], tag: { team: "sales*", tier: 1 }, limit: "1s" },
    { name: "logs", index: ["logs-*", "traces"], limit: "1s" },
    { name: "scrolls", kind: "scroll", untagged: true, limit: "1s" },
  ]);

  it.each([
    ["ledger", "api", { indices: ["logs-1", "LEDGER"] }],
    ["team", '{"service":"web","team":"Sales-EU","tier":1}', { indices: ["logs-1"] }],
    ["logs", '{"service":"web","team":"sales"}', { indices: ["logs-1", "traces"] }],
    ["api", "api", { indices: ["logs-1", "users"] }],
    ["scrolls", undefined, { kind: "scroll", indices: ["users"] }],
    ["ledger", undefined, { kind: "scroll", indices: ["ledger"] }],
    [undefined, undefined, { kind: "scroll" }],
    [undefined, undefined, { indices: ["logs-1"] }],
  ])("is rule %s for %s with %j", (name, header, search) => {
    expect(verdict({ REAPER_RULES, REAPER_LIMITS: "api=1s" }, header, search).rule?.name).toBe(name);
  });

  it("keeps a tag condition on a field named __proto__", () => {
    const env = { REAPER_RULES: '[{"name":"r","limit":"1s","tag":{"__proto__":"*"}}]' };
    expect([verdict(env, '{"service":"a"}').verdict, verdict(env, '{"__proto__":"x"}').verdict]).toEqual([
      "spared",
      "overdue",
    ]);
  });
});

describe("age", () => {
  const stamped = (clientTimestamp, runningMs = 2000, env = {}) =>
    verdict({ REAPER_LIMITS: "*=30s", ...env }, JSON.stringify({ service: "api", clientTimestamp }), { runningMs });

  it("must pass the limit, not just reach it", () => {
    const at = (runningMs) => verdict({ REAPER_LIMITS: "*=30s" }, "api", { runningMs }).verdict;
    expect([at(30_000), at(30_001)]).toEqual(["spared", "overdue"]);
  });

  it.each([
    "2026-03-01T11:59:00Z",
    "2026-03-01T11:59Z",
    "2026-03-01T11:59:00.0000000+00:00",
    "2026-03-01 17:29:00,000+0530",
    "2026-03-01T06:59:00-05",
    "2026-03-01T12:59:00+01:00[Europe/Paris]",
    START - 60_000,
    START / 1000 - 60,
    `${START / 1000 - 60}.000`,
  ])("takes in the delay since %j", (timestamp) => {
    expect(stamped(timestamp)).toMatchObject({ verdict: "overdue", ageMs: 62_000, timestampIgnored: false });
  });

  it.each([
    "2026-03-01T11:59:00",
    "2026-03-01",
    "03/01/2026 11:59 GMT",
    "2026-13-01T11:59:00Z",
    START + 1,
    START - 600_001,
    0,
    null,
    {},
  ])("ignores the timestamp %j", (timestamp) =>
    expect(stamped(timestamp)).toMatchObject({ verdict: "spared", ageMs: 2000, timestampIgnored: true }),
  );

  it("ignores every timestamp, without a warning, at a delay of 0s", () => {
    expect(stamped(START - 60_000, 2000, { REAPER_MAX_CLIENT_DELAY: "0s" })).toMatchObject({
      ageMs: 2000,
      timestampIgnored: false,
    });
  });

  it("gives every search 1 s on the server", () => {
    expect(stamped(START - 60_000, 999)).toMatchObject({ verdict: "spared", dueInMs: 1 });
    expect(stamped(START - 60_000, 1000).verdict).toBe("overdue");
  });
});

describe("a description", () => {
  const one = (indices, source = "{}") =>
    `indices[${indices}], types[], search_type[QUERY_THEN_FETCH], source[${source}]`;

  it.each([
    ["search", one("a,b*"), ["a", "b*"]],
    ["search", one(""), ["_all"]],
    ["search", one("logs-*,-logs-old,a[1]"), ["logs-*", "a[1]"]],
    ["search", `${one("a")}, preference[indices[b], ]`, ["a"]],
    ["async", `async_search{${one("a")}}`, ["a"]],
    ["async", `waitForCompletionTimeout[1s], keepOnCompletion[false] keepAlive[5d], request=${one("a")}`, ["a"]],
    ["msearch", `requests[2]: ${one("a", '{"q":"\\"]], indices[x], "}')} | ${one("b")}`, ["a", "b"]],
    ["msearch", `,${one("a")}indices:data/read/msearch[${one("b")}]`, ["a", "b"]],
    ["msearch", `requests[3]: ${one("a")} | ${one("b")}`, undefined],
    ["msearch", `,${one("a")}indices[b], source[{"cut`, undefined],
    ["msearch", "", undefined],
    ["search", one("", '{"pit":{"id":"abc"}}'), undefined],
    ["search", one("a", '{"pit":{"id":"abc"}}'), ["a"]],
    ["msearch", `requests[2]: ${one("a")} | ${one("", '{"pit":{"id":"abc"}}')}`, undefined],
    [
      "async",
      "[asynchronous search] :indices[a,b], types[], search_type[QUERY_THEN_FETCH], keep_on_completion[false], keep_alive[1d], source[{}]",
      ["a", "b"],
    ],
    ["eql", "indices[a], process where true", ["a"]],
    ["sql", "indices[a], SELECT 1", undefined],
    ["search", "shardId[[a][0]]", undefined],
    ["scroll", "scrollId[abc], scroll[1m]", undefined],
  ])("of a %s, %j, names %j", (kind, description, indices) =>
    expect(readDescription(description, kind).indices).toEqual(indices),
  );
});

it("leaves the id of a PPL query out of its text", () => {
  expect(readDescription("PPL [queryId=f[3]a]: source=a", "ppl")).toEqual(readDescription("PPL: source=a", "ppl"));
});
