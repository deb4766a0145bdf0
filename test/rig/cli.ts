import { spawn } from "node:child_process";
import { once } from "node:events";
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

/** Starts the built CLI and leaves it running. Given a `terminal` size, it takes its input and output for a terminal's. */
export function startCli(args, env = {}, terminal = undefined) {
  const pretend = `Object.assign(process.stdout, { isTTY: true }, ${JSON.stringify(terminal)});
    Object.assign(process.stdin, { isTTY: true, setRawMode: () => process.stdin });`;
  const flags = terminal ? [`--import=data:text/javascript,${encodeURIComponent(pretend)}`] : [];
  const child = spawn(process.execPath, [...flags, CLI, ...args], {
    env: cleanEnv({ COLUMNS: "", TERM: "xterm", NO_COLOR: "1", ...env }),
    cwd: scratchDir(),
  });
  const running = {
    child,
    stdout: "",
    stderr: "",
    ended: once(child, "close").then(([status, signal]) => status ?? signal),
    /** The lines that `top` drew last. */
    screen: () => running.stdout.split("\u001b[H").at(-1).replaceAll("\u001b[2K", "").split("\r\n"),
    stop: () => void child.kill("SIGKILL"),
  };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (chunk) => {
      running[name] += chunk;
    });
  }
  return running;
}
