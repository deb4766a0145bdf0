import fc from "fast-check";
import { expect, it } from "vitest";
import { pooledSimulation } from "../fake/pool.js";

const scenario = fc.record({
  old: fc.boolean(),
  threads: fc.integer({ min: 1, max: 4 }),
  noticeMs: fc.constantFrom(0, 300, 1500),
  limitMs: fc.constantFrom(1000, 1500),
  repeats: fc.boolean(),
  searches: fc.array(
    fc.record({
      at: fc.nat(6000),
      tag: fc.constantFrom("api", "api", "api", "billing"),
      workMs: fc.constantFrom(10, 200, 600, 950, 1400, 5000),
      on: fc.array(fc.constantFrom("n1", "n1", "n2"), { minLength: 1, maxLength: 5 }),
      turns: fc.constantFrom(1, 1, 3),
    }),
    { maxLength: 25, size: "max" },
  ),
  /** Each listing and each reading of the pools takes the next of these. */
  delays: fc.array(fc.constantFrom(0, 0, 0, 40, 300, 900), { minLength: 1, maxLength: 5 }),
  stall: fc.option(fc.record({ at: fc.nat(6000), ms: fc.constantFrom(3000, 7000) }), { freq: 2 }),
});

it("cancels no search, repeats aside, that has not really held a thread for its limit", async () => {
  let checked = 0;
  const property = fc.asyncProperty(scenario, async ({ searches, delays, stall, limitMs, repeats, ...options }) => {
    const { cluster, reap, search, at } = pooledSimulation(options);
    const tops = [];
    for (const { at: ms, tag, workMs, ...shape } of searches) at(ms, () => tops.push(search(tag, workMs, shape)));
    if (stall) {
      at(stall.at, () => cluster.frozen.add("n2"));
      at(stall.at + stall.ms, () => cluster.frozen.delete("n2"));
    }
    const delayed = (_, answer) => {
      const reply = answer();
      return { ...reply, delayMs: reply.delayMs + delays[cluster.requests.length % delays.length] };
    };
    cluster.faults = { list: delayed, stats: delayed };
    const env = {
      REAPER_LIMITS: "billing=never",
      REAPER_OVERLOAD_LIMITS: `*=${limitMs}ms`,
      REAPER_OVERLOAD_REPEATS: String(repeats),
      REAPER_WATCH: "true",
    };
    const { audit } = await reap(env, 20_000);

    const lines = new Map(audit.map((line) => [line.taskId, line]));
    for (const top of tops.filter(({ cancelled }) => cancelled)) {
      const { cause, repeatOf } = lines.get(top.key);
      expect(top.tag).toBe("api");
      if (repeats && cause === "repeat") expect(lines.get(repeatOf).cause).toBe("overload");
      // The pool moves in steps of 5 ms.
      else expect(top.heldMs).toBeGreaterThanOrEqual(limitMs - 5);
      if (cause === "overload") checked += 1;
    }
  });
  await fc.assert(property, { seed: 20261221, numRuns: 150, endOnFailure: true });
  expect(checked).toBeGreaterThan(100);
});
