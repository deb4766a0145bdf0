import type { JsonObject } from "../../functions/reaper/index.js";
import {
  DEFAULT_CLUSTER_NAME,
  LOAD_KEY,
  LOAD_MESSAGE,
  printable,
  quote,
  readLoadLine,
} from "../../functions/reaper/index.js";
import { readLog } from "../report/read-log.js";
import { UsageError, warnOnTerminal } from "../session.js";
import { type Profile, Timeline } from "./timeline.js";
import { spanText } from "./words.js";

const MAX_CLUSTERS_NAMED = 10;

export interface LogOptions {
  readonly since?: number;
  readonly until?: number;
  readonly cluster?: string;
}

/** The profile that the `Load` lines of these logs hold. */
export async function profileLogs(paths: readonly string[], options: LogOptions): Promise<Profile> {
  const { since = Number.NEGATIVE_INFINITY, until = Number.POSITIVE_INFINITY } = options;
  if (since >= until) throw new UsageError("--since must be earlier than --until.");
  const timeline = new Timeline();
  const clusters = new Set<string>();
  /** The lines' starts, since exports overlap. */
  const known = new Set<number>();
  let [cluster, first, last] = [options.cluster, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  const add = (line: JsonObject): boolean | "damaged" => {
    if (!(LOAD_KEY in line) || (line.message ?? LOAD_MESSAGE) !== LOAD_MESSAGE) return false;
    const period = readLoadLine(line);
    if (!period) return "damaged";
    const name = typeof line.cluster === "string" ? line.cluster : DEFAULT_CLUSTER_NAME;
    if (clusters.size < MAX_CLUSTERS_NAMED) clusters.add(name);
    cluster ??= name;
    if (name !== cluster || known.has(period.from)) return true;
    known.add(period.from);
    [first, last] = [Math.min(first, period.from), Math.max(last, period.from + period.spanMs)];
    timeline.add(period, since, until);
    return true;
  };
  for (const path of new Set(paths)) await readLog(path, { add }, warnOnTerminal, { key: LOAD_KEY, noun: "Load line" });

  const names = [...clusters].map(quote).join(", ");
  if (cluster === undefined || clusters.size === 0)
    throw new UsageError(
      "No whole Load line was found. The function and the service write them with REAPER_PROFILE=true.",
    );
  if (options.cluster === undefined && clusters.size > 1)
    throw new UsageError(`The logs are of several clusters: ${names}. Choose one with --cluster.`);
  if (known.size === 0) throw new UsageError(`No Load line is of ${quote(cluster)}. The logs have ${names}.`);
  if (timeline.isEmpty)
    throw new UsageError(`No Load line is of that time. The logs run from ${spanText(first, last)}.`);
  return { cluster: printable(cluster), timeline };
}
