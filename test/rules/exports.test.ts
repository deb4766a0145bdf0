import { describe, expect, it } from "vitest";
import { Limits } from "../../functions/reaper/engine/judges/limits.js";
import { SearchRecord } from "../../functions/reaper/engine/records/search-record.js";
import { statePolicy } from "../../functions/reaper/report/policy.js";
import { describe as describeSearch } from "../../functions/reaper/search/described.js";
import { readDescription } from "../../functions/reaper/search/description.js";
import { judged, settingsWith } from "./fixtures.js";

const one = (source = "{}", scroll = "", indices = "logs") =>
  `indices[${indices}], search_type[QUERY_THEN_FETCH], ${scroll}source[${source}]`;
const FIRST_PAGE = one("{}", "scroll[1m], ");
const PIT = one('{"size":1,"query":{"match_all":{}},"pit":{"id":"abc"}}', "", "");
const NEVER = { name: "exports", kind: "export", limit: "never" };

it.each([
  ["search", FIRST_PAGE, true],
  ["search", "indices[logs], types[], search_type[QUERY_THEN_FETCH], scroll[1m], source[]", true],
  ["search", PIT, true],
  ["search", one('{"pit":{"id":"abc"}}'), true],
  ["async", `async_search{${PIT}}`, true],
  ["async", `[asynchronous search] :${PIT}`, true],
  ["async", `waitForCompletionTimeout[1s], keepOnCompletion[false] keepAlive[5d], request=${PIT}`, true],
  ["msearch", `requests[2]: ${PIT} | ${one()}`, true],
  ["msearch", `,${one()}${PIT}`, true],
  ["msearch", `,${one()}${one()}`, false],
  ["search", one('{"query":{"term":{"pit":"scroll[1m], }}} \\"pit\\":"}}}'), false],
  ["search", `${one("{}", "", "scroll[1m]")}, routing[scroll[1m]]`, false],
  ["search", one("<error: no>"), undefined],
  ["search", 'indices[logs], search_type[QUERY_THEN_FETCH], source[{"size":', undefined],
  ["msearch", "", undefined],
])("reads from the %s %s whether it is an export", (kind, description, isExport) =>
  expect(readDescription(description, kind).isExport).toBe(isExport),
);

describe("the kind export", () => {
  it.each([
    [{ kind: "scroll" }, "spared", "spared"],
    [{ isExport: true, opaqueId: undefined }, "spared", "spared"],
    [{ kind: "msearch", isExport: true }, "spared", "spared"],
    [{ isExport: false }, "overdue", "limited"],
    [{ kind: "eql" }, "overdue", "limited"],
  ])("as never, makes %j %s", (search, verdict, is) =>
    expect(judged([NEVER], search)).toMatchObject({ verdict, overload: { is } }),
  );

  it.each([NEVER, { ...NEVER, limit: "1h", overloadLimit: "1m" }, { ...NEVER, index: "logs" }])(
    "leaves a search in doubt under %j, and asks for its description",
    (rule) =>
      expect(judged([rule], { shardIndices: ["logs"] })).toMatchObject({
        inDoubt: true,
        question: "indices",
        overload: { is: "in-doubt" },
      }),
  );

  it.each(["e*", "*l", "scroll"])("is no part of the kind %s", (kind) =>
    expect(judged([{ name: "short", kind, limit: "1s" }], { isExport: true }).rule.name).toBe("*"),
  );

  it("hides a later rule for scrolls, and is not hidden by an earlier one", () => {
    const scrolls = { name: "scrolls", kind: "scroll", limit: "1m" };
    expect(() => settingsWith([NEVER, scrolls])).toThrow("can never be reached");
    expect(judged([scrolls, NEVER], { isExport: true }).rule.name).toBe("exports");
  });
});

describe("shedding", () => {
  function ask(rules, description, { kind = "search", opaqueId = "api" } = {}) {
    const top = { id: "n:1", action: "indices:data/read/search", opaqueId, runningMs: 100 };
    const record = new SearchRecord({ top, tasks: [top], kind, owner: { is: "none" } }, 0);
    const limits = new Limits(settingsWith(rules).policy);
    limits.whyNotShed(record);
    if (description !== undefined)
      record.learn("description", { described: describeSearch(record.search, description, {}) }, 0);
    return { isExport: limits.isExport(record), why: limits.whyNotShed(record) };
  }
  const KEPT = { name: "kept", caller: "api", shed: false };
  const ANY = { name: "any", overloadLimit: "5s" };

  it.each([
    [[ANY], undefined, { kind: "scroll" }, true, /export/],
    [[ANY], FIRST_PAGE, {}, true, /export/],
    [[ANY], PIT, {}, true, /export/],
    [[ANY], undefined, {}, false, /not known yet/],
    [[ANY], "", { kind: "msearch" }, false, /does not show/],
    [[ANY], "SELECT 1", { kind: "sql" }, false, /does not show/],
    [[{ ...ANY, overloadLimit: "never" }], one(), {}, false, /never/],
    [[{ ...KEPT, overloadLimit: "5s" }], one(), {}, false, /"shed": false/],
    [[ANY, KEPT], one(), {}, false, /"shed": false/],
    [[{ name: "kept", index: "logs", shed: false }], one("{}", "", "logs,other"), { opaqueId: "" }, false, /"shed"/],
  ])("spares under %j the search %s %j", (rules, description, search, isExport, why) =>
    expect(ask(rules, description, search)).toEqual({ isExport, why: expect.stringMatching(why) }),
  );

  it("may take any other", () => {
    expect(ask([KEPT], one(), { opaqueId: "web" })).toEqual({ isExport: false, why: undefined });
    expect(ask([{ ...ANY, shed: true }], one()).why).toBeUndefined();
  });

  it("leaves the limits of a rule with only shed to the others", () =>
    expect(judged([KEPT], {})).toMatchObject({ rule: { name: "*" }, overload: { rule: { name: "*" } } }));

  it("states which rules are not shed", () =>
    expect(statePolicy(settingsWith([KEPT, { ...ANY, shed: false }])).overloadRules).toEqual([
      "any=5s (not shed)",
      "*=1s",
      "(untagged)=1s",
      "kept (not shed)",
    ]));

  it.each([
    [true, 'has only "shed": true'],
    ["never", '"shed": "never" is not a switch'],
    [null, '"shed": is not a plain value'],
  ])("refuses %j alone", (shed, problem) => expect(() => settingsWith([{ ...KEPT, shed }])).toThrow(problem));
});
