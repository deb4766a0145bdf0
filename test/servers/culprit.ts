import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { cli, startCli } from "../rig/cli.js";
import { attempt, cleanEnv, until } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { manyCallers, storm, tally } from "../rig/storm.js";

/** Some healthy searches come from the runaways' caller too. */
const headerFor = (isRunaway, n) => manyCallers(isRunaway || n % 5 < 3, n);
const STORM = { seconds: 3, runaways: 2, patienceMs: 120_000, headerFor };
const RUNAWAYS = STORM.seconds * STORM.runaways;

/** For two nodes with `FOUR_THREADS`, of which one has the data. */
export function testCulprit(rig) {
  it("has top name the culprit of a storm, suggest fit the traffic, and the command that top offers end it", async () => {
    const env = { ES_URL: rig.server.url };
    const quick = storm(rig.workload, STORM);
    await rig.workload.running(RUNAWAYS + 4, 0);

    const top = startCli(["top"], env, { columns: 80, rows: 24 });
    onTestFinished(top.stop);
    const [screen, command] = await until("its advice", () =>
      /^[\s\S]*To stop it:\s+((?:.*\\\n)*.*)/.exec(top.screen().join("\n")),
    );

    const cwd = scratchDir();
    writeFileSync(join(cwd, ".env"), (await cli(["suggest", "--per-caller", "--for", "3s"], env)).stdout);
    const { searches } = (await cli(["plan", "--json"], env, { cwd })).json;
    const runaways = searches.filter(({ thread }) => thread === "holding");
    expect(screen.split("\n")[0]).toBe(
      `1 of 2 nodes overloaded. Top holder: reports, fingerprint ${runaways[0].fingerprint}`,
    );
    expect(new Set(searches.map(({ rule }) => rule))).toEqual(
      new Set(["reports", "web", "checkout", "kibana:discover"]),
    );
    expect(searches.filter(({ verdict }) => verdict === "overdue")).toEqual([]);
    expect(new Set(runaways.map(({ caller }) => caller))).toEqual(new Set(["reports"]));
    const namesakes = searches.filter((one) => one.caller === "reports" && one.fingerprint === runaways[0].fingerprint);
    expect(namesakes.length).toBeGreaterThan(RUNAWAYS);
    expect(screen).toMatch(/^Shape: .*function_score/m);

    const { status, stdout } = await attempt("sh", ["-ec", `${command} --yes --json`], {
      env: cleanEnv(env),
      cwd: scratchDir(),
    });
    expect([status, JSON.parse(stdout).searches]).toMatchObject([
      0,
      Array(RUNAWAYS).fill({ caller: "reports", outcome: "stopped" }),
    ]);
    expect(tally(await quick)).toMatchObject({ sent: 30, answered: 30, cancelled: 0 });
    expect(await rig.workload.tasks()).toEqual([]);
    await until("a calm view", () => top.screen()[0] === "No node is overloaded.");
  });
}
