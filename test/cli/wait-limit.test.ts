import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { until } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { STARTER_FILE } from "../settings/starter.js";
import { operator } from "./fixtures.js";

function settings(text) {
  const path = join(scratchDir(), "logs.env");
  writeFileSync(path, text);
  return ["--settings", path];
}
const BAD_VALUE = STARTER_FILE.replace("500ms", "500");
const NOBODY_TO_SHED = "REAPER_MAX_WAIT=500ms";

it("runs the starter policy as a service with no warning, and lets the flag win over the file", async () => {
  const { start } = await operator("");
  const running = start(["reap", "--watch", ...settings(STARTER_FILE), "--max-wait", "0.75s"]);
  await until("the watch", () => running.stderr.includes("Watching"));
  expect(running.stderr).toContain("Wait limit: 750ms\n");
  expect(running.stderr).not.toMatch(/warning/i);
});

it.each([
  [["reap"], STARTER_FILE.replace("DRY_RUN=true", "DRY_RUN=false"), /needs watching.*Add\s+--watch/s],
  [["reap", "--watch"], BAD_VALUE, /"500" is not a duration/],
  [["reap", "--watch"], NOBODY_TO_SHED, /no overload limit/],
  [["plan", "--max-wait", "100ms"], STARTER_FILE, /is under 250ms/],
  [["doctor"], BAD_VALUE, /"500" is not a duration/],
  [["doctor"], NOBODY_TO_SHED, /no overload limit/],
])("refuses %j before any request (%#)", async (args, file, cause) => {
  const { run, cluster } = await operator();
  const { status, stdout, stderr } = await run([...args, ...settings(file)]);
  expect([status, stdout + stderr, cluster.requests]).toEqual([2, expect.stringMatching(cause), []]);
});

it.each([
  [STARTER_FILE.replace("REAPER_WATCH=true", ""), false],
  [BAD_VALUE, true],
  [NOBODY_TO_SHED, true],
])("still looks and cancels by hand with a wait limit that reap would refuse (%#)", async (file, isWarned) => {
  const { run } = await operator();
  for (const command of ["top --once", "plan", "suggest --for 1s", "tasks", "cancel --caller api --yes"]) {
    const { status, stderr } = await run([...command.split(" "), ...settings(file)]);
    expect([command, status, stderr.includes("REAPER_MAX_WAIT")]).toEqual([command, 0, isWarned]);
  }
});

it("has doctor warn of no watching and of a low cap", async () => {
  const { run } = await operator("");
  const { status, json } = await run(["doctor", "--json", "--max-wait", "1s", "--overload-limits", "*=1m"]);
  expect([status, json.checks.filter(({ name }) => name === "wait").map(({ message }) => message)]).toEqual([
    0,
    [/limit is 1s/, /needs watching/, /REAPER_MAX_CANCELS is 500 /, /HTTP 200/].map((text) =>
      expect.stringMatching(text),
    ),
  ]);
});
