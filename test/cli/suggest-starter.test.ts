import { expect, it } from "vitest";
import { starterFor } from "../../cli/suggest/starter.js";
import { readSettings } from "../../functions/reaper/index.js";
import { parseEnvFile } from "../../functions/reaper/settings/env-file.js";
import { run as runCommand } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { STARTER } from "../settings/starter.js";
import { operator } from "./fixtures.js";

const proseOf = (stdout) => stdout.replaceAll("\n# ", " ");

it("prints the starter policy for a shell or a file, and what it reaches among untagged searches", async () => {
  const { run, cluster } = await operator("");
  cluster.search(undefined, { ageMs: 20_000 });
  cluster.search("$(touch x)'`touch y`");
  const { stdout } = await run(["suggest", "--for", "1s"]);
  expect(parseEnvFile(stdout)).toEqual(STARTER);
  expect(proseOf(stdout)).toMatch(
    /untagged: 1 of 3, the longest 2\d.*Watcher.*--per-caller.*api, \* ran for 1m or more/s,
  );
  expect(stdout.replace(/^export .*/gm, "")).not.toMatch(/['"`$;&|<>(){}!\\]/);
  const script = `${stdout}\nls; printenv REAPER_OVERLOAD_LIMITS`;
  expect(await runCommand("sh", ["-ec", script], { cwd: scratchDir() })).toBe(`${STARTER.REAPER_OVERLOAD_LIMITS}\n`);
});

it("keeps a wait limit and a cap, and says which limits it replaces and which stay", async () => {
  const { run } = await operator();
  const env = { REAPER_OVERLOAD_LIMITS: "etl=1h", REAPER_MAX_WAIT: "2s", REAPER_MAX_CANCELS: "9000" };
  const { starter } = (await run(["suggest", "--for", "1s", "--json"], env)).json;
  expect(starter.variables).toEqual({ ...STARTER, REAPER_MAX_WAIT: "2s", REAPER_MAX_CANCELS: undefined });
  expect(starter.warnings.join(" ")).toMatch(/replace your REAPER_OVERLOAD_LIMITS\..*in force.*REAPER_LIMITS\./);
});

it.each([
  [
    { REAPER_LIMITS: "bill*=never, Kibana:Task Manager=never, api=1s", REAPER_OVERLOAD_LIMITS: "etl=never, api=1s" },
    { REAPER_OVERLOAD_LIMITS: "*=1m, Kibana:Task Manager=never, bill*=never, etl=never" },
  ],
  [{ REAPER_LIMITS: "*=never" }, { REAPER_OVERLOAD_LIMITS: "kibana:task manager=never, *=never" }],
  [{ REAPER_UNTAGGED_LIMIT: "never" }, { REAPER_UNTAGGED_OVERLOAD_LIMIT: "never" }],
  [{ REAPER_UNTAGGED_OVERLOAD_LIMIT: "Never" }, { REAPER_UNTAGGED_OVERLOAD_LIMIT: "never" }],
])("keeps each never of %j, in a policy that parses beside it", (env, kept) => {
  const { variables } = starterFor(env);
  expect(variables).toEqual({ ...STARTER, ...kept });
  expect(readSettings({ ...env, ...variables }, { cluster: false }).warnings).toEqual([]);
});

it("proposes nothing where every search is spared", async () => {
  const { run } = await operator("*=never");
  const { stdout } = await run(["suggest", "--for", "1s"], { REAPER_UNTAGGED_LIMIT: "never" });
  expect([parseEnvFile(stdout), proseOf(stdout)]).toEqual([{}, expect.stringContaining("no starter policy")]);
});
