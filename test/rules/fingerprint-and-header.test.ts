import { describe, expect, it } from "vitest";
import { overloadLimitOf } from "../../functions/reaper/rules/overload-limit.js";
import { judgeAge } from "../../functions/reaper/rules/verdict.js";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { judged, settingsWith } from "./fixtures.js";

const [A, B] = ["0f160d678cc3", "aaaaaaaaaaaa"];
const dashboard = (id) => `1111;kibana:dashboard:dashboards:${id};lens:lnsXY:p1`;
const SPARED = { verdict: "spared", inDoubt: false, overload: { is: "spared" } };
const LIMITED = { verdict: "overdue", overload: { is: "limited" } };
const IN_DOUBT = { verdict: "spared", inDoubt: true, question: "indices", overload: { is: "in-doubt" } };

describe("a never rule", () => {
  it.each([
    [{ fingerprint: A.toUpperCase() }, { fingerprint: A }, SPARED],
    [{ fingerprint: [B, A] }, { fingerprint: A, opaqueId: undefined }, SPARED],
    [{ fingerprint: A }, { fingerprint: B }, LIMITED],
    [{ fingerprint: A }, {}, IN_DOUBT],
    [{ fingerprint: A, caller: "web" }, {}, LIMITED],
    [{ fingerprint: A, index: "logs" }, { fingerprint: B }, LIMITED],
    [{ fingerprint: A, index: "logs" }, { indices: ["other"] }, LIMITED],
    [{ fingerprint: A, index: "logs" }, { fingerprint: A }, IN_DOUBT],
    [{ fingerprint: A, index: "logs" }, { shardIndices: ["logs"] }, IN_DOUBT],
    [{ fingerprint: A, index: "logs" }, { fingerprint: A, indices: [".ds-logs-000001"] }, SPARED],
    [{ opaqueId: "*:soc-overview*" }, { opaqueId: dashboard("soc-overview") }, SPARED],
    [{ opaqueId: "*:soc-overview*" }, { opaqueId: dashboard("sales") }, LIMITED],
    [{ opaqueId: "*:soc-overview*" }, { opaqueId: undefined }, LIMITED],
    [{ opaqueId: ["x", '*"a":1,"job"*'] }, { opaqueId: '{"service":"api","a":1,"job":2}' }, SPARED],
  ])("on %j, for a search with %j", (conditions, search, expected) =>
    expect(judged([{ name: "r", limit: "never", ...conditions }], search)).toMatchObject(expected),
  );
});

it("cancels for a rule on a fingerprint only once that is known, and says what it lacks", () => {
  const REAPER_RULES = JSON.stringify({ name: "r", fingerprint: A, limit: "5s", overloadLimit: "1s" });
  const { policy } = readSettings({ REAPER_RULES }, { cluster: false });
  const top = { id: "n:1", action: "indices:data/read/search", opaqueId: "api", runningMs: 6000 };
  const search = { top, tasks: [top], kind: "search", owner: { is: "none" } };
  const both = (fingerprint) => [
    judgeAge(search, policy, new Map([["n:1", ["logs"]]]), [], fingerprint),
    overloadLimitOf(search, policy, ["logs"], fingerprint),
  ];
  const reason = "rule r needs its fingerprint, and no description shows its query";
  expect(both(A)).toMatchObject([{ verdict: "overdue" }, { is: "limited" }]);
  expect(both(B)).toMatchObject([{ verdict: "spared", inDoubt: false }, { is: "spared" }]);
  expect(both(undefined)).toMatchObject([
    { inDoubt: true, reason },
    { is: "in-doubt", reason },
  ]);
});

it.each([
  [{ fingerprint: "0f160d" }, "12 hexadecimal digits"],
  [{ fingerprint: `${A}, ${B}` }, "write a list"],
  [{ fingerprint: [] }, "empty list"],
  [{ opaqueId: "*a*; *b*" }, "Write a list"],
  [{ opaqueId: "a,b" }, "Write a list"],
  [{ opaqueId: "a", untagged: true }, '"untagged" beside "opaqueId"'],
])("refuses %j", (conditions, cause) =>
  expect(() => settingsWith([{ name: "r", limit: "5s", ...conditions }])).toThrow(cause),
);

it.each([
  [{ fingerprint: [A, B] }, { fingerprint: A }, true],
  [{ opaqueId: "*soc*" }, { opaqueId: "*:soc-1", caller: "a" }, true],
  [{ fingerprint: A }, { fingerprint: [A, B] }, false],
  [{ fingerprint: A }, { caller: "a" }, false],
  [{ opaqueId: "*soc*" }, { caller: "a" }, false],
])("after %j, is %j out of reach? %s", (first, second, unreachable) => {
  const read = () => settingsWith([first, second].map((rule, n) => ({ name: `r${n}`, limit: "5s", ...rule })));
  if (unreachable) expect(read).toThrow("can never be reached");
  else expect(read().warnings).toEqual([]);
});
