import type { Run } from "../functions/reaper/index.js";
import {
  ClusterApi,
  systemClock as clock,
  type Environment,
  HttpLink,
  isObject,
  type Log,
  type Needs,
  onceEach,
  POLICY_VARIABLES,
  ReaperError,
  readSettings,
  type Settings,
  type Warn,
  withEnvFile,
} from "../functions/reaper/index.js";
import { complain } from "./terminal.js";

export const DONE = 0;
export const FAILED = 1;
export const BAD_USAGE = 2;
export type ExitStatus = typeof DONE | typeof FAILED | typeof BAD_USAGE;

export class UsageError extends ReaperError {
  override readonly name = "UsageError";
}

export interface CommonOptions {
  readonly url?: string;
  readonly limits?: string;
  readonly json?: boolean;
}

/** Flags, over the shell's variables, over `.env`. */
export function environmentFor({ url, limits }: CommonOptions): Environment {
  // An unset shell variable in `--url "$URL"` must not fall back on some other cluster or policy.
  if (url?.trim() === "" || limits?.trim() === "") throw new UsageError("--url and --limits cannot be blank.");
  const flags = { ...(url && { ES_URL: url, ES_CLOUD_ID: "" }), ...(limits && { REAPER_LIMITS: limits }) };
  return { ...withEnvFile(process.env), ...flags };
}

export function settingsFor(options: CommonOptions, needs: Needs = {}): Settings {
  const env = environmentFor(options);
  const settings = readSettings(env, needs);
  return options.limits ? { ...settings, warnings: [...besideLimits(env), ...settings.warnings] } : settings;
}

/** `--limits` looks like the whole policy, and is not. */
function besideLimits(env: Environment): string[] {
  const others = POLICY_VARIABLES.filter((name) => name !== "REAPER_LIMITS")
    .filter((name) => hasPolicy(readSettings({ [name]: env[name] }, { policy: false, cluster: false })))
    .map((name) => `${name} (from ${process.env[name]?.trim() ? "the shell" : ".env"})`);
  if (others.length === 0) return [];
  return [
    `--limits replaces only REAPER_LIMITS. Also in force: ${others.join(", ")}. To stop one caller and no other, use: search-reaper cancel --caller`,
  ];
}

export function hasPolicy({ policy }: Settings): boolean {
  return policy.rules.length + policy.overloadRules.length > 0;
}

/** Aborts on Ctrl-C, or when the process is told to end. A second signal of the same kind ends it at once. */
export function onInterrupt(): AbortController {
  const interrupt = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => interrupt.abort());
  return interrupt;
}

/** Opens the way to the cluster for `work`, and closes it after. */
export async function withCluster<T>(
  settings: Settings,
  work: (run: Run) => Promise<T>,
  { audit = () => {}, warn = warnOnTerminal }: Partial<Log> = {},
): Promise<T> {
  const log = { audit, warn: onceEach(warn) };
  const link = new HttpLink(settings.connection, log.warn);
  try {
    return await work({ settings, cluster: new ClusterApi(link), clock, log, deadline: Number.POSITIVE_INFINITY });
  } finally {
    link.close();
  }
}

export const warnOnTerminal: Warn = (message, details) => complain("warning", warningText(message, details));

export function warningText(message: string, details?: object): string {
  return details ? `${message} (${inWords(details)})` : message;
}

function inWords(details: object): string {
  return Object.entries(details)
    .map(([name, value]) => `${name}: ${isObject(value) ? Object.values(value).filter(Boolean).join(", ") : value}`)
    .join("; ");
}
