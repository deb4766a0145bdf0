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
  type Warn,
} from "../functions/reaper/index.js";
import { besideFlags, type CommonOptions, environmentFor, lostSettings } from "./environment.js";
import { complain } from "./terminal.js";

export { type CommonOptions, environmentFor, hasPolicy } from "./environment.js";

export const DONE = 0;
export const FAILED = 1;
export const BAD_USAGE = 2;
export type ExitStatus = typeof DONE | typeof FAILED | typeof BAD_USAGE;

export class UsageError extends ReaperError {
  override readonly name = "UsageError";
}

/** `more` are the variables that a command's own flags stand for. */
export function settingsFor(
  options: CommonOptions,
  needs: Needs = {},
  { more, warn = warnOnTerminal }: { readonly more?: Environment; readonly warn?: Warn } = {},
): Settings {
  const settings = readSettings({ ...environmentFor(options), ...more }, needs);
  for (const warning of lostSettings(options)) warn(warning);
  return { ...settings, warnings: [...besideFlags(options), ...settings.warnings] };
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
