// Stands in for Lambda's runtime: loads a bundle, and invokes it once for each message from the parent.
import { pathToFileURL } from "node:url";

const { handler } = await import(pathToFileURL(process.argv[2]).href);

process.on("message", async ({ env, remainingMs, endMark }) => {
  const startedAt = performance.now();
  Object.assign(process.env, env);
  const context = {
    awsRequestId: "test",
    getRemainingTimeInMillis: () => remainingMs - (performance.now() - startedAt),
  };
  const error = await handler({}, context).then(
    () => undefined,
    ({ name, message, stack, cause }) => ({ name, message, stack, cause: String(cause) }),
  );
  const tookMs = performance.now() - startedAt;
  for (const name of Object.keys(env)) delete process.env[name];
  // The marks tell the parent that it has read all that this invocation wrote.
  process.stderr.write(`${endMark}\n`);
  process.stdout.write(
    `${endMark}${JSON.stringify({ error, tookMs, peakMb: process.resourceUsage().maxRSS / 1024 })}\n`,
  );
});
process.on("disconnect", () => process.exit());
process.send("ready");
