import { readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { needServerTools } from "../rig/downloads.js";
import { attempt, cleanEnv, run } from "../rig/processes.js";
import { OS_2 } from "../rig/releases.js";
import { scratchDir } from "../rig/scratch.js";
import { describeWith } from "../rig/suite.js";
import { ROOT } from "../rig/tools.js";

const start = (env) => attempt(process.execPath, ["scripts/start.mjs"], { cwd: ROOT, env: cleanEnv(env) });

describeWith(
  () => needServerTools(OS_2),
  "npm start, with no ES_URL",
  () => {
    it("shows one search stopped and three spared, and leaves nothing behind", async () => {
      const TMPDIR = scratchDir();
      await run("chmod", ["755", TMPDIR]);
      const { status, stdout } = await start({ TMPDIR });
      expect(status).toBe(0);
      expect(stdout).toMatch(/^apiServer +1s +stopped +500 task_cancelled_exception/m);
      expect(stdout.match(/spared +200 all 200,000 hits/g)).toHaveLength(3);
      expect(readdirSync(TMPDIR).filter((name) => name.startsWith("search-reaper"))).toEqual([]);
    });

    it("says what to install when Maven is missing", async () => {
      const PATH = scratchDir();
      symlinkSync("/bin/sh", join(PATH, "sh"));
      expect(await start({ PATH })).toMatchObject({ status: 1, stderr: expect.stringMatching(/is missing\. Install/) });
    });
  },
);
