import type { Event, Settings, Warn } from "../../functions/reaper/index.js";
import {
  ClusterApi,
  systemClock as clock,
  HttpLink,
  ReaperError,
  readClusterName,
  SettingsError,
  serve,
  statePolicy,
  WATCH_MS,
} from "../../functions/reaper/index.js";
import { statusOf } from "../outcomes.js";
import {
  BAD_USAGE,
  type CommonOptions,
  DONE,
  type ExitStatus,
  environmentFor,
  FAILED,
  onInterrupt,
} from "../session.js";
import { listen } from "./listener.js";
import { Minutes } from "./minutes.js";
import { jsonOutput, type Output, textOutput } from "./output.js";
import { Sight } from "./sight.js";

export interface ServiceOptions extends CommonOptions {
  readonly listen?: string;
}

/** `reap --watch`. All that can be wrong with its settings or its port shows before the first request. */
export async function runService(read: (warn: Warn) => Settings, options: ServiceOptions): Promise<ExitStatus> {
  const stop = onInterrupt();
  const output = (options.json ? jsonOutput : textOutput)(clusterNameFor(options));
  let hasLostOutput = false;
  for (const stream of [process.stdout, process.stderr]) {
    // Nothing more is cancelled once its audit line could not be written.
    stream.on("error", () => {
      if (!hasLostOutput) output.warn("The output was closed, so the watch ends");
      hasLostOutput = true;
      stop.abort();
    });
  }

  let close = (): void => {};
  try {
    const settings = read(output.warn);
    const sight = new Sight(settings.policy.overloadRules.length > 0);
    // Imported here, so that no other command pays for loading the Prometheus client.
    const metrics = options.listen ? new (await import("./metrics.js")).Metrics(settings, sight) : undefined;
    if (options.listen && metrics) {
      const listener = await listen(options.listen, { metrics, sight }, output.warn);
      close = listener.close;
      output.note("Serving /metrics and /healthz", { url: listener.url });
    }
    output.policy(statePolicy(settings));
    const status = await watchUntil(stop, settings, output, (event) => {
      sight.take(event, clock.now());
      metrics?.take(event, clock.now());
      // A login file or a certificate that is wrong from the start is not an outage to wait out.
      if (!sight.hasListed && event.is === "failed" && event.error instanceof SettingsError) stop.abort();
    });
    return status || (hasLostOutput ? FAILED : DONE);
  } catch (error) {
    if (!(error instanceof ReaperError)) throw error;
    output.refusal(error);
    return BAD_USAGE;
  } finally {
    close();
  }
}

/** The last minute gives the exit status. */
async function watchUntil(
  stop: AbortController,
  settings: Settings,
  output: Output,
  observe: (event: Event) => void,
): Promise<ExitStatus> {
  const minutes = new Minutes(output, settings.maxCancels);
  const link = new HttpLink(settings.connection, minutes.warn);
  const log = { audit: output.audit, warn: minutes.warn };
  const run = { settings, cluster: new ClusterApi(link), clock, log, deadline: Number.POSITIVE_INFINITY };
  let status: ExitStatus = DONE;
  const tell = (event: Event): void => {
    observe(event);
    const summary = minutes.take(event);
    if (!summary) return;
    // Bad settings end the watch, and the moment that it takes to end must not hide why.
    if (status !== BAD_USAGE) status = statusOf(summary);
    if (status === BAD_USAGE) stop.abort();
    // A rotated certificate or a changed address needs no restart.
    link.renew();
  };
  while (!stop.signal.aborted) {
    await serve(run, stop.signal, tell).catch(async (bug: Error) => {
      // The engine starts afresh, as the function would, and no sooner than its cap allows.
      tell({ is: "failed", what: "listing", error: bug, isFinal: true });
      tell({ is: "minute", failure: bug });
      await clock.sleep(WATCH_MS, stop.signal);
    });
  }
  link.close();
  return status;
}

/** Even the line that refuses the settings says which cluster it is about. */
function clusterNameFor(options: CommonOptions): string {
  try {
    return readClusterName(environmentFor(options));
  } catch {
    return readClusterName(process.env);
  }
}
