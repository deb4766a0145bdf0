import { describe, expect, it } from "vitest";
import { linesOf, service, settingsFile, soon } from "../rig/service.js";
import { operator } from "./fixtures.js";

const POLICY = 'REAPER_LIMITS="*=1s"\n';

async function serving(text = POLICY, env = {}) {
  const { url, cluster } = await operator();
  const file = settingsFile(text);
  const running = await service({ ES_URL: url, ...env }, "--settings", file.path);
  await running.health(200);
  const lineOf = ({ key }) => linesOf(running.stdout).find(({ taskId }) => taskId === key);
  /** The audit line of a new search, which is a minute old. */
  const fateOf = (caller) => {
    const search = cluster.search(caller);
    return soon("its audit line", () => lineOf(search));
  };
  return Object.assign(running, { cluster, file, fateOf });
}

describe.each(["edit", "replace", "swap"])("after a file's %s", (way) => {
  it("cancels nothing in a dry run, whatever the environment says, until it is put back", async () => {
    const running = await serving(POLICY, { REAPER_DRY_RUN: "false" });
    const { file, says, fateOf, cluster } = running;
    await says('"mode":"dry run"', () => file[way](`${POLICY}REAPER_DRY_RUN=true\n`));
    const { taskId, outcome } = await fateOf("api");
    expect([outcome, cluster.cancelledIds.includes(taskId)]).toEqual(["would-cancel", false]);
    expect(Object.keys(await running.metrics()).join()).toContain('mode="dry run"');

    if (way === "edit") await says("The rest waits for SIGHUP", () => file.edit(POLICY));
    await says('"mode":"enforcing"', way === "edit" ? running.hangUp : () => file[way](POLICY));
    await soon("its cancel", () => cluster.cancelledIds.includes(taskId));
    expect(running.stderr).not.toContain("REAPER_DRY_RUN");
  });

  it("spares for a new never", async () => {
    const { file, says, fateOf, cluster } = await serving();
    await says("billing=never", () => file[way]('REAPER_LIMITS="*=1s, billing=never"\n'));
    const spared = cluster.search("billing");
    expect(await fateOf("api")).toMatchObject({ outcome: "stopped" });
    expect(cluster.cancelledIds).not.toContain(spared.key);
  });

  it("keeps the old policy while the file is wrong, and shows that", async () => {
    const { file, says, fateOf, metrics } = await serving();
    expect(await says("old policy stays", () => file[way]("REAPER_LIMITS=*=soon\n"))).toMatchObject({
      level: "ERROR",
      error: expect.stringContaining("REAPER_LIMITS"),
    });
    expect(await metrics()).toMatchObject({ settings_valid: 0, healthy: 1 });
    expect(await fateOf("api")).toMatchObject({ outcome: "stopped", limitMs: 1000 });
    file[way](POLICY);
    await soon("a valid file", async () => (await metrics()).settings_valid === 1);
  });
});

it("starts as a dry run if the file says so, whatever the environment says", async () => {
  const running = await serving(`${POLICY}REAPER_DRY_RUN=true\n`, { REAPER_DRY_RUN: "false" });
  expect(await running.fateOf("api")).toMatchObject({ outcome: "would-cancel" });
  expect(running.stderr).not.toContain("come before");
});

it("keeps its count of cancels across a change", async () => {
  const { file, says, fateOf, metrics } = await serving();
  await fateOf("api");
  await says("web=2s", () => file.swap('REAPER_LIMITS="*=1s, web=2s"\n'));
  expect(await metrics()).toMatchObject({
    'searches_cancelled_total{rule="*",cause="age"}': 2,
    'searches_cancelled_total{rule="web",cause="age"}': 0,
  });
});

it("states its policy again when a rule expires, and no longer waits for the thread pools", async () => {
  const { file, says, metrics } = await serving();
  const rules = JSON.stringify([{ name: "ban", overloadLimit: "1s", until: new Date(Date.now() + 6000) }]);
  await says("ban=1s until", () => file.swap(`${POLICY}REAPER_RULES='${rules}'\n`));
  expect(await says('"mode"', () => {})).not.toHaveProperty("overloadRules");
  expect(await metrics()).toMatchObject({ healthy: 1 });
});
