import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { startLambda } from "../rig/lambda.js";
import { FakeCluster } from "./cluster.js";
import { answerFor, listen } from "./serve.js";

/** One warm function for the file. */
export function warmFunction() {
  let lambda;
  beforeAll(async () => {
    lambda = await startLambda();
  });
  afterAll(() => lambda?.stop());
  return (env, remainingMs) => lambda.invoke({ REAPER_LIMITS: "*=30s", ...env }, remainingMs);
}

/** Stops the thing when the test ends. */
export async function forThisTest(starting) {
  const started = await starting;
  onTestFinished(() => started.stop());
  return started;
}

/** A cluster with one overdue search. `front(request, response, next)` stands before it, as a proxy would. */
export async function servedCluster(front = (_request, _response, next) => next(), tls = undefined) {
  const cluster = new FakeCluster();
  const answer = answerFor(cluster);
  const served = await forThisTest(
    listen((request, response) => front(request, response, () => answer(request, response)), tls),
  );
  return { ...served, cluster, top: cluster.search("api") };
}

/** The pass saw no listing: it says so in the one metric, in the log, and to Lambda. */
export function expectFailure({ metrics, error, records }, message) {
  expect(error?.message).toMatch(message);
  expect(metrics).toEqual({ PassSucceeded: 0 });
  expect(records).toContainEqual(expect.objectContaining({ level: "ERROR", error: error.message }));
}
