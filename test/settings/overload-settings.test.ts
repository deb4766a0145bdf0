import { describe, expect, it } from "vitest";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { formatDuration, formatLimit } from "../../functions/reaper/text.js";

const read = ({ rules, ...env }) =>
  readSettings({ ...env, ...(rules && { REAPER_RULES: JSON.stringify(rules) }) }, { cluster: false });
const pairs = (rules) => rules.map(({ name, limitMs }) => [name, limitMs]);

function problems(env) {
  try {
    read(env);
  } catch (error) {
    return error.problems;
  }
  throw new Error("The settings were accepted");
}

it("has no overload limit by default, and acts sooner on repeats", () => {
  expect(read({ REAPER_LIMITS: "*=1m" }).policy).toMatchObject({ overloadRules: [], overloadRepeats: true });
  expect(read({ REAPER_LIMITS: "*=1m", REAPER_OVERLOAD_REPEATS: "off" }).policy.overloadRepeats).toBe(false);
});

it.each([
  { REAPER_OVERLOAD_LIMITS: "*=1s" },
  { REAPER_UNTAGGED_OVERLOAD_LIMIT: "1s" },
  { rules: [{ name: "r", overloadLimit: "1s" }] },
])("takes %j alone for a policy", (env) => {
  expect(read(env)).toMatchObject({ policy: { rules: [], overloadRules: [{ limitMs: 1000 }] }, warnings: [] });
});

it.each([
  { REAPER_OVERLOAD_LIMITS: "*=250ms" },
  { REAPER_UNTAGGED_OVERLOAD_LIMIT: "0.25s" },
  { rules: [{ name: "r", overloadLimit: "250 ms" }] },
])("takes the shortest overload limit in %j", (env) => {
  expect(read(env).policy.overloadRules).toMatchObject([{ limitMs: 250 }]);
});

it("reads a short limit back as it was written", () => {
  const readBack = (text) => read({ REAPER_OVERLOAD_LIMITS: `*=${text}` }).policy.overloadRules[0].limitMs;
  for (const ms of [250, 251, 333, 999, 1000, 1250, 90_000, 90_001]) expect(readBack(formatLimit(ms))).toBe(ms);
  expect([formatLimit(250), formatLimit(Infinity)]).toEqual(["250ms", "never"]);
});

it("shows ages in tenths of a second", () => {
  expect([50, 249, 437, 999, 1250].map(formatDuration)).toEqual(["0s", "0.2s", "0.4s", "0.9s", "1.2s"]);
});

it("keeps the two kinds of limit apart, each in its order", () => {
  const { policy } = read({
    REAPER_LIMITS: "*=1m",
    REAPER_OVERLOAD_LIMITS: "*=5s; api=1s",
    REAPER_UNTAGGED_OVERLOAD_LIMIT: "9s",
    rules: [
      { name: "age", caller: "a", limit: "10s" },
      { name: "load", caller: "a", overloadLimit: "2s" },
      { name: "both", caller: "b", limit: "20s", overloadLimit: "3s" },
    ],
  });
  expect(pairs(policy.rules)).toEqual([
    ["age", 10_000],
    ["both", 20_000],
    ["*", 60_000],
  ]);
  expect(pairs(policy.overloadRules)).toEqual([
    ["load", 2000],
    ["both", 3000],
    ["api", 1000],
    ["*", 5000],
    ["(untagged)", 9000],
  ]);
});

it("puts overload limits in the dry run too", () => {
  const env = { REAPER_OVERLOAD_LIMITS: "*=1s", REAPER_UNTAGGED_OVERLOAD_LIMIT: "1s", REAPER_DRY_RUN: "true" };
  const { overloadRules } = read({ ...env, rules: [{ name: "r", caller: "a", overloadLimit: "1s" }] }).policy;
  expect(overloadRules.map(({ dryRun }) => dryRun)).toEqual([true, true, true]);
});

it("reads no thread pool for overload limits that are all never", () => {
  const rules = [{ name: "r", caller: "b", overloadLimit: "never" }];
  expect(read({ REAPER_LIMITS: "*=1m", REAPER_OVERLOAD_LIMITS: "a=never", rules }).policy.overloadRules).toEqual([]);
});

it("spares untagged searches in overload only when never is written out", () => {
  const rules = [{ name: "r", untagged: true, overloadLimit: "1s" }];
  expect(read({ rules }).policy.rules).toEqual([]);
  expect(pairs(read({ rules, REAPER_UNTAGGED_LIMIT: "never" }).policy.rules)).toEqual([["(untagged)", Infinity]]);
});

describe("refuses", () => {
  it.each([
    [{ REAPER_OVERLOAD_LIMITS: "api=1" }, /^REAPER_OVERLOAD_LIMITS: .*no unit/],
    [{ REAPER_OVERLOAD_LIMITS: "api=249ms" }, /^REAPER_OVERLOAD_LIMITS: .*under 250ms/],
    [{ REAPER_UNTAGGED_OVERLOAD_LIMIT: "0.2s" }, /^REAPER_UNTAGGED_OVERLOAD_LIMIT: .*under 250ms/],
    [{ rules: [{ name: "r", overloadLimit: "100ms" }] }, /"overloadLimit": .*under 250ms/],
    [{ REAPER_LIMITS: "api=250ms" }, /^REAPER_LIMITS: .*under 1s/],
    [{ REAPER_UNTAGGED_LIMIT: "999ms" }, /^REAPER_UNTAGGED_LIMIT: .*under 1s/],
    [{ rules: [{ name: "r", limit: "500ms" }] }, /"limit": .*under 1s/],
    [{ REAPER_OVERLOAD_LIMITS: "a=260ms, a=270ms" }, /two limits, 260ms and 270ms/],
    [{ REAPER_OVERLOAD_LIMITS: "a=1s, A=2s" }, /two limits/],
    [{ REAPER_OVERLOAD_LIMITS: "(untagged)=1s" }, /Set REAPER_UNTAGGED_OVERLOAD_LIMIT=/],
    [{ REAPER_UNTAGGED_OVERLOAD_LIMIT: "soon" }, /^REAPER_UNTAGGED_OVERLOAD_LIMIT: /],
    [{ REAPER_OVERLOAD_REPEATS: "maybe" }, /^REAPER_OVERLOAD_REPEATS: .*not a switch/],
    [{ REAPER_OVERLOAD_LIMIT: "*=1s" }, /Did you mean REAPER_OVERLOAD_LIMITS\?/],
    [{ REAPER_LIMITS: "Bill*=never", REAPER_OVERLOAD_LIMITS: "bill**=1s" }, /"bill\*\*" is never in REAPER_LIMITS/],
    [{ REAPER_UNTAGGED_LIMIT: "never", REAPER_UNTAGGED_OVERLOAD_LIMIT: "1s" }, /Unset one of them/],
    [{ REAPER_LIMITS: "", REAPER_OVERLOAD_LIMITS: "a=never" }, /there is no policy/],
    [{ rules: [{ name: "r", limit: "never", overloadLimit: "1s" }] }, /rule 1 \("r"\) has an "overloadLimit" beside/],
    [{ rules: [{ name: "r", caller: "a" }] }, /"limit": "30s", "overloadLimit": "1s", or both/],
    [{ rules: [{ name: "r", overloadLimit: 1 }] }, /"overloadLimit": "1" has no unit/],
    [{ rules: [{ name: "r", limit: "1m", overloadlimit: "1s" }] }, /Did you mean "overloadLimit"\?/],
    [
      { rules: [{ name: "api", caller: "a", limit: "1m" }], REAPER_OVERLOAD_LIMITS: "API=1s" },
      /also the name of a limit/,
    ],
    [
      {
        rules: [
          { name: "one", overloadLimit: "1s" },
          { name: "two", caller: "a", limit: "1m", overloadLimit: "2s" },
        ],
      },
      /rule 2 \("two"\) can never be reached for its "overloadLimit"/,
    ],
  ])("%j", (env, cause) => {
    expect(problems({ REAPER_LIMITS: "*=1m", ...env })).toEqual([expect.stringMatching(cause)]);
  });
});

it.each([
  [
    { REAPER_LIMITS: "bill*=never", REAPER_OVERLOAD_LIMITS: "billing=1s" },
    [/"billing" does not reach.*"bill\*" spares/],
  ],
  [
    { REAPER_OVERLOAD_LIMITS: "a=1s", rules: [{ name: "r", caller: "a", limit: "never" }] },
    [/"a" does not reach.*"r"/],
  ],
  [
    { REAPER_OVERLOAD_LIMITS: "a=1s", rules: [{ name: "r", overloadLimit: "5s" }] },
    [/overload limit for "a" never applies/],
  ],
  [{ REAPER_LIMITS: "billing=never", REAPER_OVERLOAD_LIMITS: "*=1s" }, []],
  [{ REAPER_LIMITS: "api=1m, *=never", REAPER_OVERLOAD_LIMITS: "api=1s" }, []],
  [{ REAPER_LIMITS: "a=never", REAPER_OVERLOAD_LIMITS: "a=never, *=1s" }, []],
  [{ rules: [{ name: "r", limit: "never", overloadLimit: "never", caller: "a" }], REAPER_OVERLOAD_LIMITS: "*=1s" }, []],
])("accepts %j, and warns of an overload limit that reaches nothing", (env, warnings) => {
  expect(read(env).warnings).toEqual(warnings.map((warning) => expect.stringMatching(warning)));
});
