import { expect, it, onTestFinished } from "vitest";
import { RANGE } from "../rig/field-storms.js";
import { fieldTraffic, sizeRunaways, timeHealthy } from "../rig/field-traffic.js";
import { loadLogs } from "../rig/logs.js";
import { storm, tally } from "../rig/storm.js";
import { stayingFor } from "./overload.js";

const LINES = 150_000;
const SECONDS = 12;
/** The age limit is out of reach, so that a slow machine loses no search to it. */
const POLICY = { REAPER_LIMITS: "api=10m", REAPER_OVERLOAD_LIMITS: "api=1s", REAPER_WATCH: "true" };

/** For a server with `FOUR_THREADS`. In a cluster, the last node gets the data. */
export function testLookalikes(rig) {
  it("cancels a panel over weeks as a repeat, and answers the same panel over hours, though that begins late", async () => {
    const { nodes, server, workload, reap } = rig;
    const placement = nodes.length > 1 && { "index.routing.allocation.require._name": `node-${nodes.length - 1}` };
    onTestFinished(() => server.api("DELETE", "/logs"));
    await loadLogs(server, "logs", { lines: LINES, ...placement });
    const { size } = await sizeRunaways(workload, RANGE, { seconds: 2 });
    await timeHealthy(workload, RANGE, size);

    const traffic = fieldTraffic(workload, RANGE, size, { lookalikesFromSecond: SECONDS / 2 });
    const [quick, { audit }] = await Promise.all([
      storm(workload, { seconds: SECONDS, patienceMs: 120_000, traffic }),
      reap(POLICY, stayingFor(SECONDS + 2)),
    ]);
    expect(tally(quick)).toMatchObject({ sent: 10 * SECONDS, answered: 10 * SECONDS, cancelled: 0 });
    const repeats = audit.filter(({ cause }) => cause === "repeat");
    expect(repeats.length).toBeGreaterThan(0);
    for (const line of repeats) expect(line).toMatchObject({ because: expect.stringContaining("range on @timestamp") });
  });
}
