import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { MEMORY_MB } from "../../infra/sizes.js";
import { lambdaNode } from "./downloads.js";
import { cleanEnv } from "./processes.js";
import { ROOT } from "./tools.js";

export const BUNDLE = join(ROOT, "dist/reaper/index.mjs");
/** Lambda sizes Node's heap from the function's memory like this. */
export const LAMBDA_HEAP = [
  `--max-old-space-size=${Math.floor(MEMORY_MB * 0.9)}`,
  `--max-semi-space-size=${Math.floor(MEMORY_MB * 0.05)}`,
];
const END_MARK = "#end#";

/** A warm function: the real bundle in a process of its own, on Lambda's version of Node. */
export async function startLambda({ bundle = BUNDLE, env = {}, node, nodeArgs = [] } = {}) {
  const child = fork(join(ROOT, "test/rig/lambda-host.mjs"), [bundle], {
    execPath: node ?? (await lambdaNode()),
    execArgv: nodeArgs,
    env: cleanEnv(env),
    silent: true,
  });
  const [stdout, stderr] = [child.stdout, child.stderr].map((input) =>
    createInterface({ input })[Symbol.asyncIterator](),
  );
  const died = once(child, "exit");
  if (!(await Promise.race([once(child, "message"), died.then(() => false)]))) await readToMark(stderr);
  return {
    async invoke(variables, remainingMs = 70_000) {
      child.send({ env: variables, remainingMs, endMark: END_MARK });
      const [err, out] = await Promise.all([readToMark(stderr), readToMark(stdout).catch(() => undefined)]);
      return { ...JSON.parse(out.rest), ...readOutput([...out.lines, ...err.lines]) };
    },
    async stop() {
      if (child.connected) child.disconnect();
      await died;
    },
  };
}

async function readToMark(stream) {
  const lines = [];
  for (let next = await stream.next(); !next.done; next = await stream.next()) {
    if (next.value.startsWith(END_MARK)) return { lines, rest: next.value.slice(END_MARK.length) };
    lines.push(next.value);
  }
  throw new Error(`The function died:\n${lines.join("\n")}`);
}

/** Sorts what a function wrote into audit lines, warnings and metrics. */
export function readOutput(lines) {
  const records = lines.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));
  const embedded = records.filter((record) => record._aws);
  const values = (record) =>
    Object.fromEntries(record._aws.CloudWatchMetrics[0].Metrics.map(({ Name }) => [Name, record[Name]]));
  const totals = embedded.find((record) => "PassSucceeded" in record);
  return {
    lines,
    records,
    embedded,
    audit: records.filter((record) => record.outcome),
    warnings: records.filter((record) => record.level === "WARN"),
    metrics: totals && values(totals),
  };
}

/** One cold invocation. */
export async function invokeOnce(variables, options = {}) {
  const lambda = await startLambda(options);
  try {
    return await lambda.invoke(variables, options.remainingMs);
  } finally {
    await lambda.stop();
  }
}
