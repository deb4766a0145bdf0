import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { sparingPolicy } from "../../cli/cancel/policy.js";
import { outcomeLine, outcomeTable } from "../../cli/search-table.js";
import { howToShed, howToStop, howToWatch } from "../../cli/top/advice.js";
import { programName } from "../../cli/top/command-line.js";
import { NodeWatch } from "../../cli/top/nodes.js";
import { overview, viewOnce } from "../../functions/reaper/runs/views.js";
import { simulation } from "../fake/simulate.js";
import { scratchDir } from "../rig/scratch.js";

const CANCEL = "To stop it: search-reaper cancel --like-holders";
const WATCH = "If it goes on: search-reaper reap --watch";
const SHED = "To shed heavy searches: REAPER_UNTAGGED_OVERLOAD_LIMIT";
const WAITING = "search-reaper reap --watch --max-wait 500ms --overload-limits";

async function adviceFor(caller, { env = {}, options = {}, fingerprints = ["0f160d678cc3"] } = {}) {
  const { cluster, clock, command } = simulation();
  cluster.search(caller === "(untagged)" ? undefined : (caller ?? "id-1"));
  const run = command(env);
  const { findings } = await clock.run(viewOnce(run, overview(1)));
  const { policy } = run.settings;
  const sparing = sparingPolicy(run.settings, {});
  const context = { program: "search-reaper", options, policy, sparing, variables: env };
  return [howToStop, howToWatch].flatMap((how) => how({ searches: findings, caller, fingerprints }, context));
}

describe("the commands that top offers", () => {
  it.each(["x; touch y", "*", undefined])("do not name the caller %s", async (caller) => {
    expect(await adviceFor(caller)).toEqual([
      `${CANCEL} --fingerprint 0f160d678cc3`,
      `${WATCH} --overload-limits '*=1s'`,
    ]);
  });

  it("go by the caller alone when its fingerprints are many, and add no short limit for untagged searches", async () => {
    expect(await adviceFor("(untagged)", { fingerprints: ["a", "b", "c", "d"] })).toEqual([
      `${CANCEL} --caller '(untagged)'`,
      `${SHED}=1m REAPER_MAX_CANCELS=5000 ${WAITING} 'kibana:task manager=never, *=1m'`,
    ]);
  });

  it("change no limit that is in force in order to shed", () => {
    const variables = {
      REAPER_LIMITS: "billing=never",
      REAPER_OVERLOAD_LIMITS: "api=10m # slow\n*=5m",
      REAPER_UNTAGGED_OVERLOAD_LIMIT: "2 min",
      REAPER_MAX_CANCELS: "9",
    };
    expect(howToShed({ program: "search-reaper", options: {}, policy: {}, variables })).toEqual([
      `${SHED}='2 min' ${WAITING} 'kibana:task manager=never, billing=never, *=5m, api=10m'`,
    ]);
  });

  it.each(["https://me:secret@127.0.0.1", "http://127.0.0.1/$(id)"])("do not repeat the --url %s", async (url) => {
    expect(await adviceFor("api", { options: { url }, fingerprints: [] })).toEqual([
      `${CANCEL} --caller api --url ADDRESS`,
      `${WATCH} --url ADDRESS --overload-limits api=1s`,
    ]);
  });

  it("keep a dry run and every never", async () => {
    const env = { REAPER_OVERLOAD_LIMITS: "billing=never\nweb=2s" };
    const shared = "--dry-run --limits audit=never";
    expect(await adviceFor("api", { env, options: { dryRun: true, limits: "audit=never" }, fingerprints: [] })).toEqual(
      [`${CANCEL} --caller api ${shared}`, `${WATCH} ${shared} --overload-limits 'billing=never, web=2s, api=1s'`],
    );
  });

  it("keep a never that follows a comment", async () => {
    const env = { REAPER_OVERLOAD_LIMITS: "web=2s # the shop\nbilling=never" };
    expect((await adviceFor("api", { env }))[1]).toBe(`${WATCH} --overload-limits 'web=2s, billing=never, api=1s'`);
  });

  it("leave alone an overload limit that the culprit has", async () => {
    expect((await adviceFor("api", { env: { REAPER_OVERLOAD_LIMITS: "*=5s" } }))[1]).toBe(WATCH);
  });

  it("give way to the reason when the culprit is spared", async () => {
    expect(await adviceFor("api", { env: { REAPER_LIMITS: "api=never" } })).toEqual([
      'cancel spares it: its limit is never, by "api"; --force overrides that.',
    ]);
  });

  it("name the program as it can be run", () => {
    const home = scratchDir();
    const [bin, script] = [join(home, "bin"), join(home, "my clone.mjs")];
    const link = join(bin, "search-reaper");
    mkdirSync(bin);
    for (const file of [script, join(bin, "node"), join(home, "other.mjs")]) writeFileSync(file, "");
    symlinkSync(script, link);
    expect([
      programName(["/opt/node", link], { PATH: bin }),
      programName(["/opt/node", link], { PATH: bin, npm_command: "exec" }),
      programName(["/opt/node", script], { PATH: "" }),
      programName(["/opt/node", join(home, "other.mjs")], { PATH: bin }),
    ]).toEqual(["search-reaper", "npx search-reaper", `/opt/node '${script}'`, `node ${join(home, "other.mjs")}`]);
  });
});

it.each([
  [0.05, "heap reserved"],
  [0.3, "ok"],
])("holds a fifth of the heap against a heap limit of %d", (heapLimit, state) => {
  const load = { node: "n1", name: "n1", rejected: 0, heap: { max: 100, used: 50, reserved: 20, trips: 0 } };
  expect(new NodeWatch(heapLimit).take({ threads: { nodes: [load] } }, 0)[0].state).toBe(state);
});

describe("the line of a cancelled search", () => {
  const line = {
    taskId: "n1:7",
    caller: "api",
    kind: "search",
    rule: "api",
    limitMs: 2000,
    ageMs: 40,
    outcome: "stopped",
  };
  const details = { fingerprint: "0f160d678cc3", shape: "range @timestamp" };

  it.each([
    [{ cause: "overload", heldMs: 2100 }, "held a thread for 2.1s while others waited, overload limit 2s (api)"],
    [
      { cause: "repeat", heldMs: 0, repeatOf: "n1:2", because: "one value of tenant" },
      "a repeat of n1:2, which passed the overload limit of 2s (api); set apart by one value of tenant",
    ],
    [
      { cause: "heap", heldMs: 2500, heapPercent: 31 },
      "ran for 2.5s while searches took 31% of a node's heap, overload limit 2s (api)",
    ],
  ])("gives its shape and the cause %j, in a watch and in a table", (cause, words) => {
    const audit = { ...line, ...details, ...cause };
    expect(outcomeLine(audit)).toContain(`n1:7  api, ${words}; fingerprint 0f160d678cc3; shape range @timestamp`);
    expect(outcomeTable([audit])).toContain(`${words}\n\nShape 0f160d678cc3: range @timestamp`);
  });

  it("gives the age where that was the cause", () => {
    expect(outcomeLine({ ...line, ageMs: 2100, cause: "age" })).toMatch(/api, 2\.1s old, limit 2s \(api\)$/);
  });
});
