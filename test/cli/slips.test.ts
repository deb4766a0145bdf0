import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { invokeOnce } from "../rig/lambda.js";
import { scratchDir } from "../rig/scratch.js";
import { operator } from "./fixtures.js";

it("warns of a slip in plan, reap, doctor and the function, and none of them cancels the caller that was meant", async () => {
  const { run, env, cluster, top } = await operator("billing|api=never, *=30s");
  const [plan, reap, doctor, invocation] = await Promise.all([
    run(["plan"]),
    run(["reap"]),
    run(["doctor"]),
    invokeOnce(env),
  ]);
  for (const said of [plan.stderr, reap.stderr, doctor.stdout, JSON.stringify(invocation.records)])
    expect(said).toContain("is read as one name. Write a limit for each of");
  expect([reap.status, invocation.metrics.PassSucceeded, cluster.isRunning(top)]).toEqual([0, 1, true]);
});

it("points out in plan and doctor a never that just misses a running caller", async () => {
  const { run } = await operator("api.*=never, *=30s");
  const [plan, doctor] = await Promise.all([run(["plan"]), run(["doctor"])]);
  for (const said of [plan.stderr, doctor.stdout]) expect(said).toContain('"api.*" does not spare "api"');
});

it.each([
  ["a link to a file that does not exist", (cwd) => symlinkSync("gone", join(cwd, ".env"))],
  ["Rename it to .env", (cwd) => writeFileSync(join(cwd, ".env.txt"), "REAPER_LIMITS=api=never")],
  ['a limit for the caller "api"', (cwd) => writeFileSync(join(cwd, ".env"), "api=never")],
])("warns of a .env that spares nobody: %s", async (warning, save) => {
  const { run } = await operator();
  const cwd = scratchDir();
  save(cwd);
  expect(await run(["plan"], {}, { cwd })).toMatchObject({ status: 0, stderr: expect.stringContaining(warning) });
});
