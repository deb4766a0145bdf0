import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { attempt, cleanEnv } from "./processes.js";
import { ROOT } from "./tools.js";

export const CLI = join(ROOT, "dist/cli.mjs");

/** An empty folder that goes when the test ends. */
export function scratchDir() {
  const dir = mkdtempSync(join(tmpdir(), "search-reaper-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** Runs the built CLI, by default in a folder with no `.env`. With `--json`, `json` is what it printed. */
export async function cli(args, env = {}, { cwd = scratchDir(), input = "" } = {}) {
  const result = await attempt(process.execPath, [CLI, ...args], {
    env: cleanEnv({ COLUMNS: "", ...env }),
    cwd,
    input,
  });
  return { ...result, json: args.includes("--json") && result.stdout ? JSON.parse(result.stdout) : undefined };
}
