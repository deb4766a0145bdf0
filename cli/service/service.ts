import type { Run, Settings, Warn } from "../../functions/reaper/index.js";
import {
  ClusterApi,
  systemClock as clock,
  connectionForHistory,
  HttpLink,
  printable,
  ReaperError,
  readClusterName,
  statePolicy,
} from "../../functions/reaper/index.js";
import { BAD_USAGE, type CommonOptions, DONE, type ExitStatus, environmentFor, FAILED } from "../session.js";
import { type Interrupt, onInterrupt } from "../signals.js";
import { Backlog } from "./backlog.js";
import { listen } from "./listener.js";
import { LiveSettings, LOOK_MS } from "./live-settings.js";
import { jsonOutput, textOutput } from "./output.js";
import { Sight } from "./sight.js";
import { Watch, type Watching } from "./watch.js";

export interface ServiceOptions extends CommonOptions {
  readonly listen?: string;
}

const BLOCKED = "nobody reads the audit lines, so nothing is cancelled";
const CAUSES: Readonly<Record<string, string>> = {
  EPIPE: "was closed",
  EIO: "was closed",
  ENOSPC: "cannot be written because the disk is full",
  EDQUOT: "cannot be written because the disk quota is used up",
};

/** `reap --watch`. All that can be wrong with its settings or its port shows before the first request. */
export async function runService(read: (warn: Warn) => Settings, options: ServiceOptions): Promise<ExitStatus> {
  let live: LiveSettings | undefined;
  const interrupt = onInterrupt({ onHangUp: () => live?.reload() });
  const stdout = new Backlog(process.stdout);
  const output = (options.json ? jsonOutput : textOutput)(clusterNameFor(options), stdout);
  let hasLostOutput = false;
  for (const stream of [process.stdout, process.stderr]) {
    // Nothing more is cancelled once its audit line could not be written.
    stream.on("error", ({ code = "", message }: NodeJS.ErrnoException) => {
      const cause = CAUSES[code] ?? `cannot be written (${printable(message)})`;
      if (!hasLostOutput) output.warn(`The output ${cause}, so the watch ends`);
      hasLostOutput = true;
      interrupt.stop.abort();
    });
  }

  let close = (): void => {};
  try {
    live = new LiveSettings(options, read, output);
    const sight = new Sight(live.current.policy.overloadRules.length > 0);
    // Imported here, so that no other command pays for loading the Prometheus client.
    const metrics = options.listen ? new (await import("./metrics.js")).Metrics(live, sight) : undefined;
    if (options.listen && metrics) {
      const listener = await listen(options.listen, { metrics, sight }, output.warn);
      close = listener.close;
      output.note("Serving /metrics and /healthz", { url: listener.url });
    }
    output.policy(statePolicy(live.current));
    const status = await watchUntil(interrupt, stdout, { live, output, sight, metrics });
    return status || (hasLostOutput || stdout.isBlocked ? FAILED : DONE);
  } catch (error) {
    if (!(error instanceof ReaperError)) throw error;
    output.refusal(error);
    return BAD_USAGE;
  } finally {
    close();
  }
}

async function watchUntil({ stop, abandon }: Interrupt, stdout: Backlog, parts: Watching): Promise<ExitStatus> {
  const { live, output, sight } = parts;
  const watch = new Watch(parts, clock);
  const { connection } = live.current;
  const links = [connection, connectionForHistory(connection)].map((one) => new HttpLink(one, watch.warn));
  const [cluster, forProfile] = links.map((link) => new ClusterApi(link)) as [Run["cluster"], Run["cluster"]];
  const looks = setInterval(() => {
    live.look(clock.date());
    if (stdout.isBlocked === (sight.trouble === BLOCKED)) return;
    sight.trouble = stdout.isBlocked ? BLOCKED : undefined;
    output.warn(
      stdout.isBlocked ? "Nobody reads the audit lines, so nothing is cancelled" : "The audit lines are read again",
    );
    live.pause(stdout.isBlocked);
  }, LOOK_MS);
  // A rotated certificate or a changed address needs no restart.
  const renew = (): void => {
    for (const link of links) link.renew();
  };
  try {
    return await watch.run({ cluster, forProfile, renew }, stop, abandon);
  } finally {
    clearInterval(looks);
    for (const link of links) link.close();
  }
}

/** Even the line that refuses the settings says which cluster it is about. */
function clusterNameFor(options: CommonOptions): string {
  try {
    return readClusterName(environmentFor(options));
  } catch {
    return readClusterName(process.env);
  }
}
