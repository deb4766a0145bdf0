import * as reaper from "../../../functions/reaper/index.js";
import { simulatedLink } from "./link.js";

/** What the function's default timeout leaves for an invocation. */
const TIME_MS = 69_000;
const MINUTE_MS = 60_000;

export const settingsOf = (env) => reaper.readSettings({ ES_URL: "http://simulated", ...env });

/** One warm function, which runs the real pass or watch. */
export class SimulatedReaper {
  #memory = new reaper.Memory();
  #listeners = new Set();

  constructor(world, env, name) {
    Object.assign(this, { world, env, name });
  }

  coldStart() {
    this.#memory = new reaper.Memory();
  }

  /** Gives it other settings at that moment, also in the middle of a run. */
  changeAt(ms, env) {
    this.world.clock.at(ms, () => {
      this.env = env;
      for (const take of this.#listeners) take(settingsOf(env));
    });
  }

  /** Resolves with the summary, `audit`, `warnings`, `startedAt` and `endedAt`. Someone must be running the clock. */
  async invoke(timeMs = TIME_MS) {
    const { invocation, run } = this.#begin(timeMs);
    const summary = await (run.settings.watch ? reaper.watch : reaper.pass)(run);
    return Object.assign(invocation, summary, { endedAt: run.clock.now() });
  }

  /** Runs as a service until `stopAtMs`. Resolves with each minute, as `invoke` would with an invocation. */
  async serve(stopAtMs) {
    const [stop, minutes] = [new AbortController(), []];
    const beginMinute = () => {
      const { invocation, run } = this.#begin(Number.POSITIVE_INFINITY);
      return { invocation, run, report: new reaper.Report(run.log, run.settings.maxCancels) };
    };
    let minute = beginMinute();
    this.world.clock.at(stopAtMs, () => stop.abort());
    const warn = (message, details) => minute.run.log.warn(message, details);
    await reaper.serve({ ...minute.run, log: { ...minute.run.log, warn } }, stop.signal, (event) => {
      minute.report.take(event);
      if (event.is !== "minute" && event.is !== "end") return;
      minutes.push(Object.assign(minute.invocation, minute.report.summary()));
      minute = beginMinute();
    });
    return minutes;
  }

  /** For the CLI's views, which have no deadline. */
  run() {
    return this.#begin(Number.POSITIVE_INFINITY).run;
  }

  #begin(timeMs) {
    const { clock } = this.world;
    const settings = settingsOf(this.env);
    const invocation = { by: this.name, startedAt: clock.now(), audit: [], warnings: [] };
    const log = {
      audit: (line) => invocation.audit.push(line),
      warn: reaper.onceEach((message, details) => invocation.warnings.push({ message, ...details })),
    };
    const cluster = new reaper.ClusterApi(simulatedLink(this.world, invocation));
    const onSettings = (take) => {
      this.#listeners.add(take);
      return () => this.#listeners.delete(take);
    };
    const deadline = clock.now() + timeMs;
    return { invocation, run: { settings, cluster, clock, log, deadline, memory: this.#memory, onSettings } };
  }

  /** Invokes it every `everyMs`, and at least `gapMs` after the last one ended, for as long as `goesOn()`. */
  async invokeWhile(goesOn, { everyMs = MINUTE_MS, gapMs = 0, timeMs, isCold = () => false } = {}) {
    const invocations = [];
    for (;;) {
      const invocation = await this.invoke(timeMs);
      invocations.push(invocation);
      if (goesOn()) await this.world.clock.sleep(Math.max(gapMs, invocation.startedAt + everyMs - invocation.endedAt));
      if (!goesOn()) return invocations;
      if (isCold()) this.coldStart();
    }
  }
}

/** The audit line that accounts for one of a search's `cancelsSent`. */
export function lineOf(search, sent = search.cancelsSent[0]) {
  const ids = [search.top.id, search.outer?.id];
  return sent?.invocation.audit.find(({ taskId, outcome }) => ids.includes(taskId) && outcome !== "would-cancel");
}
