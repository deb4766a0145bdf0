import { afterAll, afterEach, beforeAll, it } from "vitest";
import { needServerTools } from "../rig/downloads.js";
import { startLambda } from "../rig/lambda.js";
import { pickedReleases } from "../rig/releases.js";
import { describeWith } from "../rig/suite.js";
import { startWorkload } from "../rig/workload.js";

/** A suite on `release`, which is skipped when `SERVER` picks another. */
export function describeOn(release, name, body, findMoreTools = () => {}) {
  if (!pickedReleases().includes(release)) return it.skip(name, () => {});
  return describeWith(() => [needServerTools(release), findMoreTools()], name, body);
}

/** Real nodes with data on them, and a warm function, for the tests of one suite. `start` gives a node or several. */
export function useServers(start, indexSettings = {}) {
  const rig = { reap: (env, remainingMs) => rig.lambda.invoke({ ES_URL: rig.server.url, ...env }, remainingMs) };
  beforeAll(async () => {
    rig.nodes = [await start()].flat();
    [rig.server] = rig.nodes;
    rig.workload = await startWorkload(rig.server, { senders: 2, ...indexSettings });
    rig.lambda = await startLambda();
  });
  afterEach(() => rig.workload.drain());
  afterAll(() => Promise.all([rig.lambda?.stop(), ...(rig.nodes ?? []).map((node) => node.stop())]));
  return rig;
}

export const idOf = ({ node, id }) => `${node}:${id}`;

export const tagOf = (task) => task.headers["X-Opaque-Id"];

export const byCaller = (audit) => Object.fromEntries(audit.map((line) => [line.caller, line]));
