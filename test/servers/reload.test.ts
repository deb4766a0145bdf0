import { expect, it, onTestFinished } from "vitest";
import { until } from "../rig/processes.js";
import { OS_2 } from "../rig/releases.js";
import { startServer } from "../rig/server.js";
import { linesOf, service, settingsFile } from "../rig/service.js";
import { FOUR_THREADS, STORM_INDEX, stormSearches } from "../rig/storm.js";
import { describeOn, useServers } from "./fixtures.js";

const POLICY = 'REAPER_OVERLOAD_LIMITS="reports=1s, finance=1m"\n';

describeOn(OS_2, `a change of policy on ${OS_2.name}`, () => {
  const rig = useServers(() => startServer(OS_2, { settings: FOUR_THREADS }), { ...STORM_INDEX, senders: 1 });

  it("stops and resumes its cancels in a storm, without learning it again", async ({ annotate }) => {
    const { server, workload } = rig;
    const file = settingsFile(POLICY);
    const running = await service({ ES_URL: server.url, REAPER_DRY_RUN: "false" }, "--settings", file.path);
    await running.health(200);
    const searches = stormSearches(workload, (isRunaway) => (isRunaway ? "reports" : "finance"));
    const [cancelled, slow] = [[], []];
    const runaway = async () => {
      const sentAt = Date.now();
      if (/cancel/i.test((await searches.runaway()).text)) cancelled.push({ sentAt, answeredAt: Date.now() });
    };
    const timers = [setInterval(runaway, 500), setInterval(() => slow.push(searches.slow(0.3)), 4000)];
    const endStorm = () => timers.forEach(clearInterval);
    onTestFinished(endStorm);

    const audit = () => linesOf(running.stdout).filter(({ outcome }) => outcome);
    const uncancelled = async () => (await workload.tasks()).filter((task) => !task.parent_task_id && !task.cancelled);
    const flagged = async () => (await workload.tasks()).filter((task) => !task.parent_task_id && task.cancelled);

    /** No runaway that arrives after the change is cancelled, though they fill the threads and pass their limit. */
    async function expectToStop(name, statement, change) {
      const editedAt = Date.now();
      const { time } = await running.says(statement, change);
      const isLater = (task) => task.start_time_in_millis > Date.parse(time);
      const isOld = (task) => isLater(task) && task.running_time_in_nanos > 3e9;
      // Time held counts only while another waits, which is from the fifth on.
      await until("runaways to pile up", async () => (await uncancelled()).filter(isOld).length > 4);
      expect((await flagged()).filter(isLater)).toEqual([]);
      expect(cancelled.filter(({ sentAt }) => sentAt > Date.parse(time))).toEqual([]);
      const lastMs = cancelled.at(-1).answeredAt - editedAt;
      await annotate(
        `${name}: in force after ${Date.parse(time) - editedAt} ms, last cancelled answer at ${lastMs} ms`,
      );
    }

    /** Resolves with the cancels from then until the first repeats. */
    async function untilRepeats(change = () => {}) {
      const before = audit().length;
      change();
      const ended = () =>
        audit()
          .slice(before)
          .filter(({ outcome }) => outcome === "stopped");
      await until("repeats", () => ended().filter(({ cause }) => cause === "repeat").length >= 8);
      return ended();
    }

    async function expectToResume(change) {
      const editedAt = Date.now();
      const ended = await untilRepeats(change);
      // A reaper that had begun anew would have ended these just past their limit.
      expect(Math.max(...ended.map(({ heldMs }) => heldMs))).toBeGreaterThan(2000);
      const repeat = ended.find(({ cause }) => cause === "repeat");
      await annotate(`Resumed: the first repeat was seen to stop after ${Date.parse(repeat.time) - editedAt} ms`);
    }

    await untilRepeats();
    await expectToStop("Dry run", '"mode":"dry run"', () => file.edit(`${POLICY}REAPER_DRY_RUN=true\n`));
    await expectToResume(() => [file.edit(POLICY), running.hangUp()]);
    await expectToStop("Never", "reports=never", () => file.swap(POLICY.replace("1s", "never")));
    await expectToResume(() => file.swap(POLICY));

    endStorm();
    expect((await Promise.all(slow)).map(({ status }) => status)).toEqual(slow.map(() => 200));
    expect(audit().filter(({ caller }) => caller !== "reports")).toEqual([]);
  });
});
