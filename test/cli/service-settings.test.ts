// What the service makes of its settings file, look by look.
import { rmSync, writeFileSync } from "node:fs";
import { afterEach, expect, it, vi } from "vitest";
import { LiveSettings } from "../../cli/service/live-settings.js";
import { QUIET_LOOKS } from "../../cli/service/settings-file.js";
import { settingsFor } from "../../cli/session.js";
import { matchRule, NEVER, readTag, statePolicy } from "../../functions/reaper/index.js";
import { settingsFile } from "../rig/service.js";

const CLUSTER = "ES_URL=http://localhost:9200\n";
const POLICY = `${CLUSTER}REAPER_LIMITS="api=30s"\n`;

afterEach(() => vi.unstubAllEnvs());

function living(text = POLICY, env = {}) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const [file, said] = [settingsFile(text), []];
  const options = { settings: file.path };
  const say = (...parts) => void said.push(JSON.stringify(parts));
  const output = { warn: say, refusedChange: say, policy() {} };
  const live = new LiveSettings(options, (warn) => settingsFor(options, {}, { warn }), output);
  const look = (times = QUIET_LOOKS + 1) => {
    for (let n = 0; n < times; n++) live.look(Date.now());
  };
  return { live, file, said, look, stated: () => statePolicy(live.current) };
}

/** After how long each search would really be cancelled, for age and in overload. */
function limitsUnder({ policy }) {
  return [undefined, "api", "web", "billing", "bill", "reports"].flatMap((caller) =>
    ["logs", "ledger"].flatMap((index) => {
      const ruleIn = (rules) => matchRule(rules, readTag(caller), "search", [index]).rule;
      const [age, overload] = [policy.rules, policy.overloadRules].map(ruleIn);
      return [age, overload].map((rule) => (!rule || rule.dryRun || age?.limitMs === NEVER ? NEVER : rule.limitMs));
    }),
  );
}

const WIDE = `${CLUSTER}REAPER_LIMITS=*=5s,api=30s,billing=never
REAPER_MAX_CANCELS=5000
REAPER_UNTAGGED_LIMIT=10min
REAPER_OVERLOAD_LIMITS="*=1s,
  reports=never"
REAPER_RULES='[{"name":"ledger","index":"ledger","limit":"never"}]'
REAPER_DRY_RUN=true
`;

it.each([POLICY, WIDE, WIDE.replace("=true", "=false")])(
  "cancels no more for any beginning of a file (%#)",
  (first) => {
    const { live, file, look } = living(first);
    const [start, validities] = [live.current, new Set()];
    for (let length = 0; length <= WIDE.length; length++) {
      const before = limitsUnder(live.current);
      file.edit(WIDE.slice(0, length));
      look();
      const shorter = limitsUnder(live.current).filter((ms, n) => ms < before[n]);
      expect([shorter, live.current.maxCancels], WIDE.slice(0, length)).toEqual([[], start.maxCancels]);
      validities.add(live.isValid);
    }
    expect([validities.size, live.isValid, live.current.dryRun]).toEqual([2, true, true]);
  },
);

it.each([
  ["empty", "", "has no settings"],
  ["only comments", "# REAPER_DRY_RUN=true\n", "has no settings"],
  ["cut in a value", 'REAPER_LIMITS="*=1', "never closed"],
  ["misspelt", "REAPER_DRYRUN=true\n", "is not a setting"],
  ["no text", "\u0001\uFFFD=", "line 1"],
  ["for another address", "ES_URL=http://localhost:9201\n", "needs a restart"],
  ["for another name", `${CLUSTER}REAPER_CLUSTER_NAME=other\n`, "needs a restart"],
])("stays a dry run for a file that is %s, however it came", (_, text, problem) => {
  for (const way of ["edit", "replace", "swap"]) {
    const { live, file, said, look, stated } = living(`${CLUSTER}REAPER_DRY_RUN=true\n`, { REAPER_LIMITS: "*=1s" });
    file[way](text);
    look();
    expect([live.isValid, said.at(-1)]).toEqual([false, expect.stringContaining(problem)]);
    live.reload();
    expect([live.isValid, stated().mode]).toEqual([false, "dry run"]);
  }
});

it.each([
  `${POLICY}REAPER_DRY_RUN=false\nREAPER_DRY_RUN=true\n`,
  `${POLICY}REAPER_MAX_CANCELS=5REAPER_DRY_RUN=true\n`,
  `${POLICY}export REAPER_DRY_RUN="True"\r\n`,
  `${POLICY}REAPER_DRY_RUN: true\n`,
  'REAPER_LIMITS="api=\nREAPER_DRY_RUN=true',
  Buffer.from(`\uFEFF${POLICY}REAPER_DRY_RUN=true\r\n`, "utf16le"),
])("takes the off switch at the first look, however it was written (%#)", (text) => {
  const { file, look, stated } = living();
  file.replace(text);
  look(1);
  expect(stated().mode).toBe("dry run");
  look();
  expect(stated().mode).toBe("dry run");
});

it("does not take a file that is written anew for one that came in one step", () => {
  const { live, file, look, stated } = living();
  file.replace(`${CLUSTER}REAPER_LIMITS=*=1s`);
  look(QUIET_LOOKS);
  file.edit(`${CLUSTER}REAPER_LIMITS=*=1s,web=1m`);
  look();
  rmSync(file.path);
  look();
  expect(live.isValid).toBe(false);
  file.edit(`${CLUSTER}REAPER_LIMITS=*=2s`);
  look();
  expect(stated().rules).toEqual(["api=30s"]);
  live.reload();
  expect(stated().rules).toEqual(["*=2s"]);
});

it("takes a new never that the environment overrides, and warns of the rest", () => {
  const { file, look, said, stated } = living(CLUSTER, { REAPER_LIMITS: "*=1s" });
  file.swap(`${CLUSTER}REAPER_LIMITS="*=1h, billing=never"\n`);
  look();
  expect(stated().rules).toEqual(["billing=never", "*=1s"]);
  expect(said.at(-1)).toMatch(/overrides.*REAPER_LIMITS/);
});

it("states a never that an edit has put in the place of an overload limit", () => {
  const { file, look, stated } = living(`${CLUSTER}REAPER_OVERLOAD_LIMITS=api=1s\n`);
  file.edit(`${CLUSTER}REAPER_OVERLOAD_LIMITS=api=never,web=1s\n`);
  look(1);
  expect(stated().overloadRules).toEqual(["api=never"]);
});

it("takes the policy but not the login of a new file, and says so", () => {
  const { live, file, look, said, stated } = living();
  file.swap(`${CLUSTER}REAPER_LIMITS=*=1s\nES_API_KEY=abc\n`);
  look();
  expect([stated().rules, live.current.connection.login]).toEqual([["*=1s"], undefined]);
  expect(said.join()).toContain("login or the connection needs a restart");
});

it("takes a never that is added on a line of its own, as a restart would", () => {
  const text = `${CLUSTER}REAPER_OVERLOAD_LIMITS=*=1s\n`;
  const { file, look, stated } = living(text);
  writeFileSync(file.path, `${text}billing=never\n`);
  look(1);
  expect(stated().overloadRules).toEqual(["billing=never", "*=1s"]);
});

it("does not take a shorter limit that comes with a new node filter", () => {
  const { live, file, said, stated } = living();
  writeFileSync(file.path, `${CLUSTER}REAPER_LIMITS=api=5s\nREAPER_NODES=n2\n`);
  live.reload();
  expect([stated().rules, live.isValid, said]).toEqual([
    ["api=30s"],
    false,
    [expect.stringMatching(/REAPER_NODES.*restart/)],
  ]);
});
