import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { culpritText, Digest } from "../../functions/reaper/report/digest.js";
import { matchRule } from "../../functions/reaper/rules/rules.js";
import { readTag } from "../../functions/reaper/search/tag.js";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { printable } from "../../functions/reaper/text.js";
import { auditLine, culpritsOf, fingerprintOf, times, uuidOf } from "./fixtures.js";

const SHAPE = "{query:{range:{@timestamp:?}}}";
const BECAUSE = "range on @timestamp of 21d or more";
const victim = (fields) => auditLine({ caller: "web", fingerprint: fingerprintOf(2), cause: "age", ...fields });

it("says which query to fix, and why", () => {
  const [culprit] = culpritsOf([
    auditLine({ shape: SHAPE, opaqueId: '{"service":"api"}' }),
    ...times(3, () => auditLine({ cause: "repeat", heldMs: 0, because: BECAUSE, timestamp: "2026-01-01T12:01:00Z" })),
  ]);
  expect(culpritText(culprit)).toBe(`4 searches from api, fingerprint f00000000001
  Query:    ${SHAPE}
  Indices:  logs
  Because:  ${BECAUSE}
  Why:      held search threads for up to 1.1s while others waited (overload limit 1s, by "*")
  Header:   {"service":"api"}
  Causes:   1 overload, 3 repeat
  Outcomes: 4 stopped
  When:     2026-01-01T12:00:00Z to 2026-01-01T12:01:00Z
  Rule:     {"name":"api-f00000000001","caller":"api","fingerprint":"f00000000001","kind":"search","overloadLimit":"500ms"}`);
});

it.each([
  null,
  "text",
  [],
  { message: "Policy in force" },
  auditLine({ message: "A search's description could not be fetched" }),
  auditLine({ outcome: undefined, verdict: "overdue" }),
])("takes %j for no audit line", (line) => expect(new Digest().add(line)).toBe(false));

it("ranks one culprit above any number that grew old behind it", () => {
  const lastWeek = victim({ caller: "batch", timestamp: "2025-12-25T12:00:00Z" });
  const culprits = culpritsOf([...times(500, () => victim()), lastWeek, auditLine()]);
  expect(culprits).toMatchObject([
    { caller: "api", mayBeVictim: false },
    { caller: "web", mayBeVictim: true, searches: 500, rule: { limit: "1s" } },
    { caller: "batch", mayBeVictim: false },
  ]);
  expect(culpritText(culprits[1])).toMatch(/may only have waited(?!.*Rule)/s);
});

it("learns shapes and overload from lines that a filter leaves out", () => {
  const lines = [victim({ caller: "other", shape: SHAPE }), auditLine(), victim()];
  expect(culpritsOf(lines, ({ caller }) => caller === "web")).toMatchObject([{ shape: SHAPE, mayBeVictim: true }]);
});

describe("a storm is one culprit", () => {
  const many = { manyCallers: true, manyShapes: false };
  it.each([
    ["a new UUID", (n) => ({ caller: uuidOf(n) }), { ...many, caller: "*-*-*-*-*" }],
    ["a counter", (n) => ({ caller: `req-${n}` }), { ...many, caller: "req-*" }],
    ["an id of no known form", (n) => ({ caller: (n * 7919).toString(36) }), { ...many, caller: "*" }],
    [
      "a new shape",
      (n) => ({ fingerprint: fingerprintOf(n + 9), shape: `{${n}}` }),
      { caller: "api", manyShapes: true },
    ],
    [
      "a new caller and a new shape",
      (n) => ({ caller: `req-${n}`, fingerprint: fingerprintOf(n + 9) }),
      { caller: "req-*", manyShapes: true, rule: { caller: "req-*", index: ["logs"] } },
    ],
  ])("with %s each time", (_, fields, culprit) => {
    for (const searches of [20, 9000]) {
      const victims = times(30, (n) => victim({ caller: uuidOf(n) }));
      expect(culpritsOf([...victims, ...times(searches, (n) => auditLine(fields(n)))])).toMatchObject([
        { ...culprit, searches, causes: { overload: searches } },
        { searches: 30, mayBeVictim: true },
      ]);
    }
  });
});

it("keeps apart the callers of one query, and the clusters of one caller", () => {
  const lines = [auditLine(), auditLine({ caller: "web" }), auditLine({ cluster: "eu" })];
  expect(culpritsOf(lines).map(({ caller, cluster }) => `${caller} ${cluster}`)).toEqual([
    "api default",
    "web default",
    "api eu",
  ]);
});

it("keeps few groups, loses no search, and counts the frequent exactly", () => {
  const noise = (n) => times(3, () => auditLine({ caller: `c${n}`, fingerprint: fingerprintOf(n + 9) }));
  const culprits = culpritsOf(times(9000, (n) => [...noise(n), auditLine()]).flat());
  expect(culprits.length).toBeLessThanOrEqual(2000);
  expect(culprits[0]).toMatchObject({ caller: "api", searches: 9000 });
  expect(culprits.at(-1)).toMatchObject({ caller: "(all others)", rule: undefined });
  expect(culprits.reduce((sum, { searches }) => sum + searches, 0)).toBe(36_000);
});

it.each([
  [["deferred", "stuck", "stuck"], { stuck: 1 }],
  [["deferred", "stopped"], { stopped: 1 }],
  [["would-cancel", "would-cancel"], { "would-cancel": 1 }],
])("counts a search with the lines %j once, in either order", (outcomes, counted) => {
  const lines = outcomes.map((outcome, n) => auditLine({ taskId: "n1:0", outcome, ageMs: 60_000 * (n + 1) }));
  for (const ordered of [lines, lines.toReversed()])
    expect(culpritsOf(ordered).map((c) => c.outcomes)).toEqual([counted]);
});

describe("the rule", () => {
  it.each([
    [{ cause: "age", limitMs: 30_000 }, { limit: "15s" }],
    [{ cause: "age", limitMs: 30_000, fingerprint: undefined }, { limit: "30s" }],
    [{ limitMs: 250 }, { overloadLimit: "250ms" }],
    [{ cause: undefined, limitMs: null, rule: "(cancel)" }, { overloadLimit: "1s" }],
    [{ outcome: "would-cancel" }, { dryRun: true }],
    [{ caller: "(untagged)" }, { untagged: "only" }],
  ])("for %j has %j", (fields, rule) => expect(culpritsOf([auditLine(fields)])[0].rule).toMatchObject(rule));

  it("is accepted by the settings and takes its search, whatever the caller sent, and no text has a control", () => {
    const piece = fc.constantFrom(..."a7é,;*'\"\\{} \u001b\u202e\ufffd", "x".repeat(300), uuidOf(1), "<!channel>");
    const header = fc.array(piece, { minLength: 1, maxLength: 5 }).map((pieces) => pieces.join(""));
    const property = fc.property(header, fc.constantFrom("age", "overload"), (opaqueId, cause) => {
      const tag = readTag(opaqueId);
      const [culprit] = culpritsOf([auditLine({ caller: printable(tag?.caller ?? "(untagged)"), opaqueId, cause })]);
      const { policy } = readSettings({ REAPER_RULES: JSON.stringify([culprit.rule]) }, { cluster: false });
      const rules = cause === "age" ? policy.rules : policy.overloadRules;
      expect(matchRule(rules, tag, "search", ["logs"], [], fingerprintOf(1)).rule?.name).toBe(culprit.rule.name);
      expect(matchRule(rules, tag, "search", ["logs"], [], fingerprintOf(2)).rule).toBeUndefined();
      expect(matchRule(rules, tag, "scroll", undefined).undecided).toEqual([]);
      expect(culpritText(culprit).replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Cf}]/u);
    });
    fc.assert(property, { seed: 20261224, numRuns: 150 });
  });
});

it.each([
  [{ outcome: "would-cancel" }, /Mind: +remove "dryRun"/],
  [{ caller: "a,b" }, /Mind: +this rule can reach other callers/],
  [{ caller: "(untagged)" }, /^(?!.*Mind)/s],
  [{}, /^(?!.*Mind)/s],
])("cautions beside the rule for %j", (fields, caution) =>
  expect(culpritText(culpritsOf([auditLine(fields)])[0])).toMatch(caution),
);
