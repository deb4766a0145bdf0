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
  ReaperError,
  readSettings,
  type Settings,
  SettingsError,
  type Warn,
} from "../functions/reaper/index.js";
import { besideFlags, type CommonOptions, environmentFor, lostSettings } from "./environment.js";
import { onInterrupt } from "./signals.js";
import { complain } from "./terminal.js";

export { type CommonOptions, environmentFor, hasPolicy } from "./environment.js";

export const DONE = 0;
export const FAILED = 1;
export const BAD_USAGE = 2;
export type ExitStatus = typeof DONE | typeof FAILED | typeof BAD_USAGE;

export class UsageError extends ReaperError {
  override readonly name = "UsageError";
}

interface Reading {
  /** The variables that a command's own flags stand for. */
  readonly more?: Environment;
  readonly warn?: Warn;
  /** Whether a wait limit that cannot be used is an error. Otherwise it must not keep anyone from `top` or `cancel`. */
  readonly needsWaitLimit?: boolean;
}

export function settingsFor(
  options: CommonOptions,
  needs: Needs = {},
  { more, warn = warnOnTerminal, needsWaitLimit = needs.policy !== false }: Reading = {},
): Settings {
  const env = { ...environmentFor(options), ...more };
  const settings = needsWaitLimit || options.maxWait ? readSettings(env, needs) : readPastWaitLimit(env, needs, warn);
  for (const warning of lostSettings(options)) warn(warning);
  return { ...settings, warnings: [...besideFlags(options), ...settings.warnings] };
}

function readPastWaitLimit(env: Environment, needs: Needs, warn: Warn): Settings {
  try {
    return readSettings(env, needs);
  } catch (error) {
    if (!(error instanceof SettingsError)) throw error;
    const settings = readSettings({ ...env, REAPER_MAX_WAIT: undefined }, needs);
    for (const problem of error.problems) warn(problem);
    return settings;
  }
}

/** Opens the way to the cluster for `work`, and closes it after. */
export async function withCluster<T>(
  settings: Settings,
  work: (run: Run, link: HttpLink) => Promise<T>,
  { audit = () => {}, warn = warnOnTerminal }: Partial<Log> = {},
): Promise<T> {
  const log = { audit, warn: onceEach(warn) };
  const link = new HttpLink(settings.connection, log.warn);
  try {
    return await work(
      { settings, cluster: new ClusterApi(link), clock, log, deadline: Number.POSITIVE_INFINITY },
      link,
    );
  } finally {
    link.close();
  }
}

/** The same for work that cancels. A signal ends it early, with the outcome of each cancel that it has sent. */
export function cancelling<T>(settings: Settings, work: (run: Run) => Promise<T>, log: Partial<Log>): Promise<T> {
  const { stop, abandon, release } = onInterrupt();
  return withCluster(settings, (run) => work({ ...run, interrupt: stop.signal, abandon }), log).finally(release);
}

export const warnOnTerminal: Warn = (message, details) => complain("warning", warningText(message, details));

export function warningText(message: string, details?: object): string {
  return details ? `${message} (${inWords(details)})` : message;
}

function inWords(details: object): string {
  return Object.entries(details)
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${valueInWords(value)}`))
    .join("; ");
}

function valueInWords(value: unknown): string {
  if (Array.isArray(value)) return value.map(valueInWords).join(value.some(isObject) ? " | " : ",");
  if (!isObject(value)) return String(value);
  const parts = Object.entries(value).filter(([, part]) => part);
  return parts.map(([name, part]) => (name.endsWith("Ms") ? `${name} ${part}` : valueInWords(part))).join(", ");
}
