import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { CLI } from "../rig/cli.js";
import { attempt, cleanEnv } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { operator } from "./fixtures.js";

function folderWith(files) {
  const cwd = scratchDir();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  return { cwd };
}

it("holds both of two --limits", async () => {
  const { run, cluster, top } = await operator("");
  cluster.search("billing");
  expect((await run(["--limits", "billing=never", "reap", "--limits", "*=1s"])).status).toBe(0);
  expect(cluster.cancelledIds).toEqual([top.key]);
});

it("sends no cancel with reap --dry-run, whatever the variable says", async () => {
  const { run, cluster } = await operator();
  const { json } = await run(["reap", "--dry-run", "--json"], { REAPER_DRY_RUN: "false" });
  expect([json.searches, cluster.cancelledIds]).toMatchObject([[{ outcome: "would-cancel" }], []]);
});

it("reads --settings in place of .env, and says what the shell takes from it", async () => {
  const { run } = await operator("");
  const folder = folderWith({
    ".env": "REAPER_UNTAGGED_LIMIT=wrong",
    "logs.env": "ES_URL=http://127.0.0.1:1\nREAPER_LIMITS=api=2s",
  });
  const { json, stderr } = await run(["plan", "--json", "--settings", "logs.env"], {}, folder);
  expect(json.searches).toMatchObject([{ limitMs: 2000 }]);
  expect(stderr).toBe(`warning: The shell's variables come before those of "logs.env": ES_URL.\n`);
});

describe("a never that is replaced", () => {
  const NEVERS = "billing=never, audit-*=never, etl-1=never, api=1h";

  it.each([
    [["reap", "--limits", "*=30s, etl-*=never"], {}, "REAPER_LIMITS from .env is replaced by --limits"],
    [["reap"], { REAPER_LIMITS: "*=30s, etl-*=never" }, "REAPER_LIMITS from .env is replaced by the shell"],
    [
      ["cancel", "--caller", "*", "--yes", "--limits", "etl-1=never"],
      {},
      "REAPER_LIMITS from .env is replaced by --limits",
    ],
    [
      ["plan", "--overload-limits", "*=1s", "--overload-limits", "ETL-1=never"],
      {},
      "REAPER_OVERLOAD_LIMITS from .env is replaced by --overload-limits",
    ],
  ])("is named first by %j with %j", async (args, shell, words) => {
    const { run } = await operator("");
    const { stderr } = await run(args, shell, folderWith({ ".env": `${words.split(" ")[0]}=${NEVERS}` }));
    expect(stderr.split("\n")[0]).toBe(`warning: ${words}, which drops the never of "billing", "audit-*".`);
  });

  it("is named in rules, for untagged searches, and in a value with a mistake", async () => {
    const { run } = await operator();
    const file = `REAPER_LIMITS=a=never, b=30\nREAPER_UNTAGGED_LIMIT=never\nREAPER_RULES={"name":"ledger","index":"l-*","limit":"never"}`;
    const shell = { REAPER_UNTAGGED_LIMIT: "1h", REAPER_RULES: '{"name":"ledger","index":"l-*","limit":"1h"}' };
    const { stderr } = await run(["plan"], shell, folderWith({ ".env": file }));
    expect(stderr.match(/(?<=never of ).*/g)).toEqual(['"a".', '"(untagged)".', '"ledger".']);
  });
});

describe("without a reader", () => {
  async function piped(script) {
    const { cluster, env } = await operator();
    cluster.search("api");
    const options = { env: cleanEnv(env), cwd: scratchDir() };
    const { status } = await attempt(
      "bash",
      ["-c", `set -o pipefail; "$0" "$1" ${script}`, process.execPath, CLI],
      options,
    );
    return { status, cancelled: cluster.cancelledIds.length };
  }

  it.each(["cancel --caller api --yes | true", "reap --limits '*=1s' --overload-limits a=never 2>&1 | true"])(
    "%s finishes its work",
    async (script) => expect(await piped(script)).toEqual({ status: 0, cancelled: 2 }),
  );

  it.runIf(existsSync("/dev/full"))("cancel finishes its work on a full disk, and exits 1", async () =>
    expect(await piped("cancel --caller api --yes >/dev/full")).toEqual({ status: 1, cancelled: 2 }),
  );
});
