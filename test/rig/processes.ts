import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

/** Nothing that a test starts may see the developer's own reaper, cluster or AWS account. */
export function cleanEnv(extra = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(?:REAPER|ES|OPENSEARCH|AWS|CDK|DEPLOY|POWERTOOLS)_/i.test(name),
  );
  return {
    ...Object.fromEntries(inherited),
    AWS_ACCESS_KEY_ID: "test",
    AWS_SECRET_ACCESS_KEY: "test",
    AWS_REGION: "us-east-1",
    AWS_ENDPOINT_URL: "http://127.0.0.1:1",
    AWS_CONFIG_FILE: "/dev/null",
    AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
    AWS_EC2_METADATA_DISABLED: "true",
    CDK_DISABLE_CLI_TELEMETRY: "true",
    CDK_DISABLE_VERSION_CHECK: "1",
    ...extra,
  };
}

/** Runs a command to its end, whatever its exit status. */
export function attempt(command, args, { input = "", ...options } = {}) {
  return new Promise((resolve) => {
    const settings = { env: cleanEnv(), maxBuffer: 2 ** 28, timeout: 600_000, ...options };
    const child = execFile(command, args, settings, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    child.stdin.on("error", () => {}).end(input);
  });
}

export async function run(command, args, options = {}) {
  const { status, stdout, stderr } = await attempt(command, args, options);
  if (status !== 0)
    throw new Error(`${command} ${args.join(" ")} ended with ${status}:\n${(stdout + stderr).slice(-4000)}`);
  return stdout;
}

/**
 * The shell leads a process group of its own, and ends that group when the command exits or our end of its input closes.
 * So a server goes with us even when we are killed outright.
 */
const LEASH = '("$@" </dev/null; kill -9 0) & read -r _; kill -9 0';

export function startService(command, args, options) {
  const child = spawn("sh", ["-c", LEASH, "sh", command, ...args], { ...options, detached: true });
  let log = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk) => {
      log = (log + chunk).slice(-20_000);
    });
  }
  child.stdin.on("error", () => {});
  const exited = once(child, "exit");
  return {
    /** Waits for `isReady`, and shows the service's log if it never is. */
    async ready(what, isReady, timeoutMs = 180_000) {
      const check = async () => {
        if (child.exitCode !== null || child.signalCode !== null) throw new Error(`${what} exited`);
        return isReady().catch(() => false);
      };
      await until(what, check, timeoutMs).catch((error) => {
        child.stdin.end();
        throw new Error(`${error.message}:\n${log}`);
      });
    },
    async stop() {
      child.stdin.end();
      await exited;
    },
  };
}

/** Starts work that is awaited later. Until then, its failure must not count as unhandled. */
export function meanwhile(work) {
  const promise = work();
  promise.catch(() => {});
  return promise;
}

/** Polls until `check` gives something truthy, and returns that. */
export async function until(what, check, timeoutMs = 60_000, intervalMs = 100) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(intervalMs)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for ${what} after ${timeoutMs / 1000} s`);
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}
