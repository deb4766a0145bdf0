import { systemClock as clock } from "./clock.js";
import { ClusterApi } from "./cluster/api.js";
import { HttpLink } from "./connection/http-link.js";
import { forgetSecret } from "./connection/target.js";
import { asError } from "./errors.js";
import { pass, watch } from "./loop/loop.js";
import { type CloudWatchLog, cloudWatchLog } from "./report/cloudwatch.js";
import { type Summary, Totals } from "./report/totals.js";
import { readClusterName, readSettings } from "./settings/index.js";

/** The part of Lambda's context that the reaper uses. */
interface Context {
  readonly awsRequestId?: string;
  getRemainingTimeInMillis?(): number;
}

/** Kept back from the invocation's time, for reporting. */
const REPORT_MS = 1000;

export async function handler(_event: unknown, context?: Context): Promise<Summary["metrics"]> {
  const deadline = clock.now() + (context?.getRemainingTimeInMillis?.() ?? Number.POSITIVE_INFINITY) - REPORT_MS;
  const log = cloudWatchLog(readClusterName(process.env), context?.awsRequestId);
  const summary = await invoke(log, deadline).catch((error) => new Totals().summary(asError(error)));
  log.summary(summary);
  if (!summary.failure) return summary.metrics;
  // Whoever mends the secret should not have to wait for the cache as well.
  forgetSecret();
  throw summary.failure;
}

async function invoke(log: CloudWatchLog, deadline: number): Promise<Summary> {
  const settings = readSettings(process.env);
  log.policy(settings);
  if (settings.warnings.length > 0) log.warn("Check the policy", { warnings: settings.warnings });
  const link = new HttpLink(settings.connection, log.warn);
  try {
    return await (settings.watch ? watch : pass)({ settings, cluster: new ClusterApi(link), clock, log, deadline });
  } finally {
    link.close();
  }
}
