import type { AuditLine, Clock, Event, LoadLine, Run, Warn } from "../../functions/reaper/index.js";
import { History, Memory, SettingsError, serve, WATCH_MS } from "../../functions/reaper/index.js";
import { statusOf } from "../outcomes.js";
import { BAD_USAGE, DONE, type ExitStatus } from "../session.js";
import type { LiveSettings } from "./live-settings.js";
import type { Metrics } from "./metrics.js";
import { Minutes } from "./minutes.js";
import type { Output } from "./output.js";
import type { Sight } from "./sight.js";

export interface Watching {
  readonly live: LiveSettings;
  readonly output: Output;
  readonly sight: Sight;
  readonly metrics: Metrics | undefined;
}

/** The ways to the cluster, and how to open them anew. */
interface Ways {
  readonly cluster: Run["cluster"];
  readonly forProfile: Run["cluster"];
  renew(): void;
}

/** The service's two runs, the reaper's and the profile's, with no process and no socket of their own. */
export class Watch {
  readonly #minutes: Minutes;
  readonly #history: History;
  readonly warn: Warn;

  constructor(
    private readonly parts: Watching,
    private readonly clock: Clock,
  ) {
    const { live, output, sight, metrics } = parts;
    const audit = (line: AuditLine): void => {
      if (live.current.profile) this.#history.takeAudit(line);
      output.audit(line);
    };
    const load = (line: LoadLine): void => {
      output.load(line);
      metrics?.takeLoad(line, clock.now());
    };
    this.#minutes = new Minutes({ ...output, audit }, () => live.current.maxCancels);
    this.warn = this.#minutes.warn;
    this.#history = new History(load, this.warn);
    live.onChange(({ policy }) => sight.need(policy.overloadRules.length > 0));
  }

  /** The last minute gives the exit status. */
  async run(ways: Ways, stop: AbortController, abandon?: AbortSignal): Promise<ExitStatus> {
    const { clock, parts } = this;
    const { live, sight, metrics } = parts;
    let status: ExitStatus = DONE;
    const tell = (event: Event): void => {
      sight.take(event, clock.now());
      metrics?.take(event, clock.now());
      // A login file or a certificate that is wrong from the start is not an outage to wait out.
      if (!sight.hasListed && event.is === "failed" && event.error instanceof SettingsError) stop.abort();
      const summary = this.#minutes.take(event);
      if (!summary) return;
      // Bad settings end the watch, and the moment that it takes to end must not hide why.
      if (status !== BAD_USAGE) status = statusOf(summary);
      if (status === BAD_USAGE) stop.abort();
      ways.renew();
    };
    const profiling = this.#keepProfile(ways.forProfile, stop.signal);
    while (!stop.signal.aborted) {
      const run = { ...this.#runOn(ways.cluster), onSettings: live.onChange, abandon };
      await serve(run, stop.signal, tell).catch(async (bug: Error) => {
        // The engine starts afresh, as the function would, and no sooner than its cap allows.
        tell({ is: "failed", what: "listing", error: bug, isFinal: true });
        tell({ is: "minute", failure: bug });
        await clock.sleep(WATCH_MS, stop.signal);
      });
    }
    await profiling;
    this.#history.end();
    return status;
  }

  /** A profile that was refused a right is tried again after a minute. */
  async #keepProfile(cluster: Run["cluster"], stop: AbortSignal): Promise<void> {
    const { live } = this.parts;
    const memory = new Memory();
    while (!stop.aborted) {
      const [over, { profile }] = [new AbortController(), live.current];
      const end = (): void => over.abort();
      const stopListening = live.onChange((settings) => settings.profile !== profile && end());
      stop.addEventListener("abort", end);
      if (profile) await this.#history.record({ ...this.#runOn(cluster), memory }, over.signal);
      if (!stop.aborted) this.#history.end();
      await this.clock.sleep(WATCH_MS, over.signal);
      stop.removeEventListener("abort", end);
      stopListening();
    }
  }

  #runOn(cluster: Run["cluster"]): Run {
    const log = { audit: this.parts.output.audit, warn: this.warn };
    return { settings: this.parts.live.current, cluster, clock: this.clock, log, deadline: Number.POSITIVE_INFINITY };
  }
}
