import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { cli, startCli } from "../rig/cli.js";
import { needServerTools } from "../rig/downloads.js";
import { until } from "../rig/processes.js";
import { OS_2 } from "../rig/releases.js";
import { scratchDir } from "../rig/scratch.js";
import { startServer } from "../rig/server.js";
import { startStorm } from "../rig/short-storm.js";
import { describeWith } from "../rig/suite.js";
import { useServers } from "./fixtures.js";

describeWith(
  () => needServerTools(OS_2),
  "an operator in a storm",
  () => {
    const rig = useServers(() => startServer(OS_2, { settings: { "thread_pool.search.size": 4 } }));

    it("finds the culprit with top, gets a policy that fits the traffic, and ends the storm with one cancel", async () => {
      const env = { ES_URL: rig.server.url };
      const storm = await startStorm(rig.workload, 4);
      await rig.workload.running(8, 0);

      const top = startCli(["top"], env, { columns: 80, rows: 24 });
      onTestFinished(top.stop);
      const [firstLine] = await until("its first view", () => /running/.test(top.screen()[1]) && top.screen());
      top.child.stdin.write("q");
      expect(await top.ended).toBe(0);

      const cwd = scratchDir();
      writeFileSync(join(cwd, ".env"), (await cli(["suggest", "--for", "2s"], env)).stdout);
      const { searches } = (await cli(["plan", "--json"], env, { cwd })).json;
      const runaways = searches.filter(({ caller }) => caller === "reports");
      expect(firstLine).toBe(`1 of 1 node overloaded. Top holder: reports, fingerprint ${runaways[0].fingerprint}`);
      expect(new Set(searches.map(({ rule }) => rule))).toEqual(new Set(["reports", "web", "kibana:discover"]));
      expect(searches.filter(({ verdict }) => verdict === "overdue")).toEqual([]);
      expect(new Set(searches.filter(({ thread }) => thread === "holding").map(({ caller }) => caller))).toEqual(
        new Set(["reports"]),
      );

      const { status, json } = await cli(["cancel", "--caller", "reports", "--yes", "--json"], env);
      expect([status, json.searches]).toMatchObject([0, Array(4).fill({ caller: "reports", outcome: "stopped" })]);
      for (const answer of await Promise.all(storm.slow)) expect(answer.text).toContain("cancelled");
      const { sent, whole } = await storm.stop();
      expect(whole).toBe(sent);
    });
  },
);
