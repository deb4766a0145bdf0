import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { cli, startCli } from "../rig/cli.js";
import { until } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { manyCallers, storm, tally } from "../rig/storm.js";

const STORM = { seconds: 3, runaways: 2, patienceMs: 120_000, headerFor: manyCallers };
const RUNAWAYS = STORM.seconds * STORM.runaways;

/** For two nodes with `FOUR_THREADS`, of which one has the data. */
export function testCulprit(rig) {
  it("has top name the culprit of a storm, suggest fit the traffic, and one cancel end it", async () => {
    const env = { ES_URL: rig.server.url };
    const quick = storm(rig.workload, STORM);
    await rig.workload.running(RUNAWAYS + 4, 0);

    const top = startCli(["top"], env, { columns: 80, rows: 24 });
    onTestFinished(top.stop);
    const [firstLine] = await until("its first view", () => /running/.test(top.screen()[1]) && top.screen());
    top.child.stdin.write("q");
    expect(await top.ended).toBe(0);

    const cwd = scratchDir();
    writeFileSync(join(cwd, ".env"), (await cli(["suggest", "--for", "3s"], env)).stdout);
    const { searches } = (await cli(["plan", "--json"], env, { cwd })).json;
    const runaways = searches.filter(({ caller }) => caller === "reports");
    expect(firstLine).toBe(`1 of 2 nodes overloaded. Top holder: reports, fingerprint ${runaways[0].fingerprint}`);
    expect(new Set(searches.map(({ rule }) => rule))).toEqual(
      new Set(["reports", "web", "checkout", "kibana:discover"]),
    );
    expect(searches.filter(({ verdict }) => verdict === "overdue")).toEqual([]);
    expect(new Set(searches.filter(({ thread }) => thread === "holding").map(({ caller }) => caller))).toEqual(
      new Set(["reports"]),
    );

    const { status, json } = await cli(["cancel", "--caller", "reports", "--yes", "--json"], env);
    expect([status, json.searches]).toMatchObject([0, Array(RUNAWAYS).fill({ caller: "reports", outcome: "stopped" })]);
    expect(tally(await quick)).toMatchObject({ sent: 30, answered: 30, cancelled: 0 });
    expect(await rig.workload.tasks()).toEqual([]);
  });
}
