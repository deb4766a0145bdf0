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
const heapFor = (memoryMb) => [
  `--max-old-space-size=${Math.floor(memoryMb * 0.9)}`,
  `--max-semi-space-size=${Math.floor(memoryMb * 0.05)}`,
];
export const LAMBDA_HEAP = heapFor(MEMORY_MB);
/** Lambda gives CPU in proportion to memory, and one whole core at this size. */
export const ONE_CORE_MB = 1769;
const END_MARK = "#end#";

/**
 * A warm function: the real bundle in a process of its own, on Lambda's version of Node.
 * `memoryMb` gives it the heap and the variable of that size; compare `peakMb` with it, since nothing here kills it for
 * going over. `cpuShare` holds it to that size's share of a core once it has loaded, and needs Linux.
 * `onLine` gets each line that it writes, also of an invocation that is cut short.
 */
export async function startLambda({
  bundle = BUNDLE,
  env = {},
  node,
  nodeArgs = [],
  memoryMb,
  cpuShare,
  onLine = () => {},
} = {}) {
  const child = fork(join(ROOT, "test/rig/lambda-host.mjs"), [bundle], {
    execPath: node ?? (await lambdaNode()),
    execArgv: [...(memoryMb ? heapFor(memoryMb) : []), ...nodeArgs],
    env: cleanEnv({ AWS_LAMBDA_FUNCTION_MEMORY_SIZE: memoryMb?.toString(), ...env }),
    silent: true,
  });
  const [stdout, stderr] = [child.stdout, child.stderr].map((input) =>
    createInterface({ input }).on("line", onLine)[Symbol.asyncIterator](),
  );
  const died = once(child, "exit");
  if (!(await Promise.race([once(child, "message"), died.then(() => false)]))) await readToMark(stderr);
  const governor = cpuShare ? await holdToShare(child, (memoryMb ?? MEMORY_MB) / ONE_CORE_MB) : undefined;
  return {
    async invoke(variables, remainingMs = 70_000, event = {}) {
      child.send({ env: variables, remainingMs, event, endMark: END_MARK });
      const [err, out] = await Promise.all([readToMark(stderr), readToMark(stdout).catch(() => undefined)]);
      return { ...JSON.parse(out.rest), ...readOutput([...out.lines, ...err.lines]) };
    },
    async stop() {
      for (const started of [governor, child]) if (started?.connected) started.disconnect();
      await died;
    },
  };
}

async function holdToShare(child, share) {
  const governor = fork(join(ROOT, "test/rig/lambda-cpu.mjs"), [child.pid, share].map(String), { execArgv: [] });
  if (await Promise.race([once(governor, "message"), once(governor, "exit").then(() => false)])) return governor;
  child.disconnect();
  throw new Error("Holding the function to its share of a core needs Linux's /proc.");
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
    return await lambda.invoke(variables, options.remainingMs, options.event);
  } finally {
    await lambda.stop();
  }
}
