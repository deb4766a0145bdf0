import { describe, expect, it } from "vitest";
import { culpritText, Digest, incidentText } from "../../functions/reaper/report/digest.js";
import { auditLine, culpritsOf, fingerprintOf, overloadWarning, times } from "./fixtures.js";

const at = (minutes) => ({ timestamp: new Date(Date.UTC(2026, 0, 1, 2, 0, minutes * 60)).toISOString() });
const page = (fields) => auditLine({ caller: "etl", export: true, ...fields });
const shed = (fields) => auditLine({ cause: "wait", waitMs: 1250, costMs: 350, limitMs: 60_000, ...fields });

function incidentsOf(lines, isWanted = undefined) {
  const digest = new Digest(isWanted);
  for (const line of lines) digest.add(line);
  return digest.incidents;
}

describe("a night", () => {
  const night = [
    ...[0, 3, 1.5].map((minute) => auditLine(at(minute))),
    ...times(54, () => page(at(1))),
    ...times(60, (minute) => auditLine({ caller: "slow", cause: "age", ...at(minute) })),
    ...times(5, () => auditLine({ caller: "web", ...at(30) })),
    auditLine(at(30)),
  ];

  it("has its incidents apart, each led by who took the threads, in any order of lines", () => {
    for (const lines of [night, night.toReversed()])
      expect(incidentsOf(lines)).toMatchObject([
        { first: at(0).timestamp, last: at(3).timestamp, culprits: [{ caller: "api", searches: 3 }, { export: true }] },
        { first: at(30).timestamp, searches: 6, culprits: [{ caller: "web" }, { caller: "api" }] },
      ]);
  });

  it("ranks an export below the storms, says that it was cut, and offers it no shorter limit", () => {
    const culprits = culpritsOf(night);
    expect(culprits.map(({ caller }) => caller)).toEqual(["web", "api", "etl", "slow"]);
    expect(culpritText(culprits[1])).toContain(", in 2 incidents");
    expect(culpritText(culprits[2])).toMatch(/^54 export pages from etl.*Export: +was cut.*"kind":"export"/s);
    expect(culprits[2].rule).toBeUndefined();
  });

  it("shows a caller the incidents that it was part of", () =>
    expect(incidentsOf(night, ({ caller }) => caller === "etl")).toMatchObject([{ searches: 57 }]));
});

it("keeps a caller's pages apart from its searches, and knows a scroll's in an old line", () =>
  expect(culpritsOf([auditLine({ kind: "scroll" }), page({ caller: "api" }), auditLine()])).toMatchObject([
    { export: false, searches: 1 },
    { export: true, searches: 2 },
  ]));

it("shows an overload in which nothing was cancelled, and counts a warning from both streams once", () => {
  const holders = [{ taskId: "n:1", caller: "billing\u001b", reason: "its limit is never" }];
  const lines = [1, 2, 2].map((minute) => overloadWarning({ holders, ...at(minute) }));
  expect(incidentsOf(lines).map(incidentText)).toEqual([
    `2026-01-01T02:00:15Z to 2026-01-01T02:02:00Z, nothing cancelled for it
  Led by:   billing\\u{1b}
  Warning:  Some searches that held threads in overload were spared (for 1m30s)
  Reason:   its limit is never`,
  ]);
});

it("takes any warning with seconds, and keeps clusters apart", () => {
  const wait = overloadWarning({ message: "Short", waitMs: 800, caller: "grafana", shape: "{aggs}", cluster: "eu" });
  const [first, second] = incidentsOf([wait, auditLine(), overloadWarning({ seconds: undefined })]);
  expect(incidentText(first)).toMatch(/Led by: +grafana\n.*Short \(for 45s, with waits of up to 800ms\)\n.*\{aggs}/);
  expect(second).toMatchObject({ searches: 1, warnings: [] });
});

it("keeps the largest of too many incidents", () => {
  const storm = times(99, (n) => auditLine({ fingerprint: fingerprintOf(n), ...at(0) }));
  const incidents = incidentsOf([...storm, ...times(900, (n) => auditLine(at(10 + 5 * n)))]);
  expect(incidents).toHaveLength(500);
  expect(incidents[0].culprits).toMatchObject([{ searches: 99, manyShapes: true }]);
});

describe("searches that were shed", () => {
  it.each([
    ["stopped", "2 shed, at a cost of up to 350ms each, while light searches waited up to 1.2s"],
    ["would-cancel", "2 would have been shed, at a cost"],
  ])("are blamed, and with the outcome %s say why", (outcome, why) => {
    const old = times(9, () => auditLine({ caller: "web", cause: "age" }));
    const [culprit, victim] = culpritsOf([...old, shed({ outcome }), shed({ outcome })]);
    expect([culprit.rule, victim.mayBeVictim]).toEqual([undefined, true]);
    expect(culpritText(culprit)).toContain(why);
  });

  it("leave the rule to those of their shape that passed a limit", () =>
    expect(culpritsOf([shed(), auditLine()])[0].rule.overloadLimit).toBe("500ms"));
});
