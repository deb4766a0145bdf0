import { readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { needServerTools } from "../rig/downloads.js";
import { attempt, cleanEnv, run } from "../rig/processes.js";
import { OS_2 } from "../rig/releases.js";
import { scratchDir } from "../rig/scratch.js";
import { describeWith } from "../rig/suite.js";
import { findJava, ROOT } from "../rig/tools.js";

const start = (env) => attempt(process.execPath, ["scripts/start.mjs"], { cwd: ROOT, env: cleanEnv(env) });

describeWith(
  () => needServerTools(OS_2),
  "npm start, with no ES_URL",
  () => {
    it("says that it is a demo, shows answers slow down in a flood and come back with the reaper, and leaves nothing behind", async () => {
      const TMPDIR = scratchDir();
      await run("chmod", ["755", TMPDIR]);
      const { status, stdout } = await start({ TMPDIR });
      expect(status).toBe(0);
      expect(stdout).toMatch(/^This is a demo/);
      const answered = [...stdout.matchAll(/^ +\d+ +(\d+)/gm)].map(([, count]) => Number(count));
      expect(answered[1]).toBeGreaterThan(0);
      // Forty are sent in these seconds, and each waits longer than the one before.
      expect(answered.slice(4, 8).reduce((sum, count) => sum + count)).toBeLessThan(30);
      expect(stdout).toContain("180 of 180 answered, 0 cancelled.");
      expect(stdout).toMatch(/Heavy searches: [1-9]\d* of \d+ shed/);
      expect(stdout).toMatch(/"cause":"wait".*"because":"[^"]*range on @timestamp/);
      expect(readdirSync(TMPDIR).filter((name) => name.startsWith("search-reaper"))).toEqual([]);
    });

    it("says what to install when Maven is missing", async () => {
      const PATH = scratchDir();
      symlinkSync("/bin/sh", join(PATH, "sh"));
      const result = await start({ PATH, JAVA_HOME: findJava(OS_2.java) });
      expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(/Maven is missing\. Install it: apt/) });
    });

    it("says what to install when Java is missing", async () => {
      // JDKs are also looked for in the system's folders, which no variable can hide.
      const hideJava = join(scratchDir(), "hide-java.cjs");
      writeFileSync(
        hideJava,
        `const fs = require("node:fs"), { existsSync } = fs;
         fs.existsSync = (path) => !String(path).endsWith("bin/java") && existsSync(path);`,
      );
      const result = await start({ NODE_OPTIONS: `--require "${hideJava}"` });
      expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(/Java 11 to 21 is missing\. Install/) });
    });
  },
);
