import { systemClock as clock } from "./clock.js";
import { ClusterApi } from "./cluster/api.js";
import { HttpLink } from "./connection/http-link.js";
import { forgetSecret } from "./connection/target.js";
import { type Diagnosis, diagnose } from "./doctor/doctor.js";
import { Memory } from "./engine/records/memory.js";
import { asError, ReaperError } from "./errors.js";
import { isObject } from "./json.js";
import { type CloudWatchLog, cloudWatchLog } from "./report/cloudwatch.js";
import { type Summary, Totals } from "./report/totals.js";
import { connectionForHistory, reapWithHistory } from "./runs/history.js";
import { pass, watch } from "./runs/reap.js";
import { givenVariables, readClusterName, readSettings, type Settings } from "./settings/index.js";
import { refuseQuietLog } from "./settings/lambda.js";
import { refuseUnwatched } from "./settings/wait-limit.js";

/** The part of Lambda's context that the reaper uses. */
interface Context {
  readonly awsRequestId?: string;
  getRemainingTimeInMillis?(): number;
}

/** Kept back from the invocation's time, for reporting. */
const REPORT_MS = 1000;

/** What a warm function has learnt, and under which variables. */
let warm: { readonly variables: string; readonly reaper: Memory; readonly profile: Memory } | undefined;

export async function handler(event: unknown, context?: Context): Promise<Summary["metrics"] | Diagnosis> {
  const deadline = clock.now() + (context?.getRemainingTimeInMillis?.() ?? Number.POSITIVE_INFINITY) - REPORT_MS;
  if (asksForCheck(event)) return check(deadline);
  const log = cloudWatchLog(readClusterName(process.env), context?.awsRequestId);
  const summary = await invoke(log, deadline).catch((error) => new Totals().summary(asError(error)));
  log.summary(summary);
  if (!summary.failure) return summary.metrics;
  // Whoever mends the secret should not have to wait for the cache as well.
  forgetSecret();
  // A bug may have left the records half written.
  if (!(summary.failure instanceof ReaperError)) warm = undefined;
  throw summary.failure;
}

/** Whoever mistypes the event means to cancel nothing, and must not get a pass instead. */
function asksForCheck(event: unknown): boolean {
  if (isObject(event) && event.check === true) return true;
  const words = isObject(event) ? Object.keys(event).filter((key) => event[key] !== false) : [String(event)];
  if (!words.some((word) => /\bcheck\b/i.test(word))) return false;
  throw new ReaperError('The event was not understood, so nothing was done. For a check, send {"check": true}.');
}

function check(deadline: number): Promise<Diagnosis> {
  // What is checked must be the secret as it is now.
  forgetSecret();
  return diagnose(functionSettings, clock, deadline);
}

function functionSettings(): Settings {
  refuseQuietLog(process.env);
  const settings = readSettings(process.env);
  refuseUnwatched(settings.policy, settings.watch, "Write REAPER_WATCH=true.");
  return settings;
}

/** Evidence that was gathered under another policy, or on another cluster, must not cancel anything. */
function memoriesForThisInvocation(): Record<"reaper" | "profile", Memory> {
  const variables = JSON.stringify(givenVariables(process.env));
  if (warm?.variables !== variables) warm = { variables, reaper: new Memory(), profile: new Memory() };
  return warm;
}

async function invoke(log: CloudWatchLog, deadline: number): Promise<Summary> {
  const settings = functionSettings();
  log.policy(settings);
  if (settings.warnings.length > 0) log.warn("Check the policy", { warnings: settings.warnings });
  const link = new HttpLink(settings.connection, log.warn);
  const profileLink = new HttpLink(connectionForHistory(settings.connection), log.warn);
  try {
    const memories = memoriesForThisInvocation();
    const run = { settings, cluster: new ClusterApi(link), clock, log, deadline, memory: memories.reaper };
    if (!settings.profile) return await (settings.watch ? watch : pass)(run);
    return await reapWithHistory(run, { cluster: new ClusterApi(profileLink), memory: memories.profile }, log.load);
  } finally {
    link.close();
    profileLink.close();
  }
}
