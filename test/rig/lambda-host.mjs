// Stands in for Lambda's runtime: loads a bundle, and invokes it once for each message from the parent.
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const { handler } = await import(pathToFileURL(process.argv[2]).href);

/** On Linux, `maxRSS` starts at what the parent held when it forked. */
function peakMb() {
  if (process.platform !== "linux") return process.resourceUsage().maxRSS / 1024;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]) / 1024;
}

process.on("message", async ({ env, remainingMs, event, endMark }) => {
  const startedAt = performance.now();
  const cpuBefore = process.cpuUsage();
  Object.assign(process.env, env);
  const context = {
    awsRequestId: "test",
    getRemainingTimeInMillis: () => remainingMs - (performance.now() - startedAt),
  };
  const ending = await handler(event, context).then(
    (returned) => ({ returned }),
    ({ name, message, stack, cause }) => ({ error: { name, message, stack, cause: String(cause) } }),
  );
  const { user, system } = process.cpuUsage(cpuBefore);
  const tookMs = performance.now() - startedAt;
  for (const name of Object.keys(env)) delete process.env[name];
  // The marks tell the parent that it has read all that this invocation wrote.
  process.stderr.write(`${endMark}\n`);
  process.stdout.write(
    `${endMark}${JSON.stringify({ ...ending, tookMs, cpuMs: (user + system) / 1000, peakMb: peakMb() })}\n`,
  );
});
process.on("disconnect", () => process.exit());
process.send("ready");
