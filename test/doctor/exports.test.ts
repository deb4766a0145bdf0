import { expect, it } from "vitest";
import { checkExports } from "../../functions/reaper/doctor/exports.js";
import { readSettings } from "../../functions/reaper/settings/index.js";

const rules = (...list) => ({ REAPER_RULES: JSON.stringify(list.map((rule, n) => ({ name: `r${n}`, ...rule }))) });
const checked = (env) => checkExports(readSettings(env, { cluster: false }).policy);
const WIDE = { REAPER_LIMITS: "*=1m", REAPER_UNTAGGED_OVERLOAD_LIMIT: "1s" };

it.each([
  [WIDE, '"*", "(untagged)"'],
  [{ ...WIDE, ...rules({ kind: "scroll", limit: "never" }) }, '"*", "(untagged)"'],
  [{ ...WIDE, ...rules({ kind: "export", limit: "1h" }) }, '"(untagged)"'],
  [{ REAPER_OVERLOAD_LIMITS: "api=1s", REAPER_UNTAGGED_LIMIT: "never" }, '"api"'],
  [rules({ kind: "msearch", limit: "1m" }, { kind: "export", limit: "never" }), '"r0"'],
])("warns that %j reaches exports", (env, names) =>
  expect(checked(env)).toMatchObject([{ status: "warning", message: expect.stringContaining(`of ${names} reach`) }]),
);

it("is content with the rule that it proposes", () => {
  const [REAPER_RULES] = /\{.*}/.exec(checked(WIDE)[0].message);
  expect(checked({ ...WIDE, REAPER_RULES })).toEqual([]);
});

it.each([rules({ kind: "sql", limit: "1m" }), rules({ kind: "export", limit: "1h" }), { REAPER_LIMITS: "api=never" }])(
  "has no warning for %j",
  (env) => expect(checked(env)).toEqual([]),
);
