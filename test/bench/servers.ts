import { startLambda } from "../rig/lambda.js";
import { startWorkload } from "../rig/workload.js";

/** Runs `work` on real nodes with data on them and a warm function, and stops them after. */
export async function withServers(starting, indexSettings, work) {
  const nodes = [await starting].flat();
  const lambda = await startLambda();
  try {
    const workload = await startWorkload(nodes[0], indexSettings);
    const reap = (env, remainingMs) => lambda.invoke({ ES_URL: nodes[0].url, ...env }, remainingMs);
    return await work({ server: nodes[0], workload, reap });
  } finally {
    await Promise.all([lambda.stop(), ...nodes.map((node) => node.stop())]);
  }
}
