import { join } from "node:path";
import { attempt, cleanEnv } from "./processes.js";
import { scratchDir } from "./scratch.js";
import { ROOT } from "./tools.js";

export const CLI = join(ROOT, "dist/cli.mjs");

/** Runs the built CLI, by default in a folder with no `.env`. With `--json`, `json` is what it printed. */
export async function cli(args, env = {}, { cwd = scratchDir(), input = "" } = {}) {
  const result = await attempt(process.execPath, [CLI, ...args], {
    env: cleanEnv({ COLUMNS: "", ...env }),
    cwd,
    input,
  });
  return { ...result, json: args.includes("--json") && result.stdout ? JSON.parse(result.stdout) : undefined };
}
