import { expect } from "vitest";
import { until } from "../rig/processes.js";
import { DOCUMENTS, fullHits } from "../rig/workload.js";

export const OVERLOAD = { REAPER_OVERLOAD_LIMITS: "*=1s" };
/** A pass stays while there is overload, and leaves 5 s before its time ends. */
export const stayingFor = (seconds) => (seconds + 5) * 1000;

/** Sends a slow search, and waits until its shard tasks are on the server. */
export async function sendAndSee(workload, tag, options) {
  const before = (await workload.tasks()).length;
  const answer = workload.search(tag, options);
  await until("its shard tasks", async () => (await workload.tasks()).length >= before + 3, 20_000, 20);
  return { answer };
}

export async function expectWhole({ answer }) {
  expect(fullHits(await answer)).toBe(DOCUMENTS);
}

export function expectNamed(warnings, caller, reason) {
  expect(warnings).toContainEqual(
    expect.objectContaining({
      message: "Some searches that held threads in overload were spared",
      holders: expect.arrayContaining([expect.objectContaining({ caller, reason: expect.stringContaining(reason) })]),
    }),
  );
}
