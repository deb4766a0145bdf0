import type { Clock } from "../clock.js";
import { ClusterApi } from "../cluster/api.js";
import { HttpLink } from "../connection/http-link.js";
import { SettingsError } from "../errors.js";
import type { Settings } from "../settings/index.js";
import { onceEach } from "../warn.js";
import { type Check, failed, warning } from "./check.js";
import { checkCluster } from "./cluster.js";
import { checkExports } from "./exports.js";
import { checkRules } from "./policy.js";
import { checkWait } from "./wait.js";

export interface Diagnosis {
  /** No check failed. There may be warnings. */
  readonly ok: boolean;
  readonly checks: readonly Check[];
}

/** Tries the settings, the way to the cluster and each right, and cancels nothing. `read` may throw a `SettingsError`. */
export async function diagnose(read: () => Settings, clock: Clock, deadline: number): Promise<Diagnosis> {
  const checks = await runChecks(read, clock, deadline);
  return { ok: checks.every(({ status }) => status !== "failed"), checks };
}

async function runChecks(read: () => Settings, clock: Clock, deadline: number): Promise<Check[]> {
  let settings: Settings;
  try {
    settings = read();
  } catch (error) {
    if (!(error instanceof SettingsError)) throw error;
    return error.problems.map((problem) => failed("settings", problem));
  }
  const checks = [
    checkRules(settings.policy),
    ...settings.warnings.map((message) => warning("settings", message)),
    ...checkExports(settings.policy),
  ];
  const warn = onceEach((message, details) => {
    checks.push(warning("connection", details ? `${message}: ${JSON.stringify(details)}` : message));
  });
  const link = new HttpLink(settings.connection, warn);
  try {
    const run = { settings, cluster: new ClusterApi(link), clock, log: { audit: () => {}, warn }, deadline };
    const found = await checkCluster(run, link);
    return [...checks, ...found, ...checkWait(settings)];
  } finally {
    link.close();
  }
}
