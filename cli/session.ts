import type { Link, Run } from "../functions/reaper/index.js";
import {
  ClusterApi,
  systemClock as clock,
  HttpLink,
  isObject,
  type Log,
  type Needs,
  onceEach,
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
export function settingsFor({ url, limits }: CommonOptions, needs: Needs = {}): Settings {
  // An unset shell variable in `--url "$URL"` must not fall back on some other cluster or policy.
  if (url?.trim() === "" || limits?.trim() === "") throw new UsageError("--url and --limits cannot be blank.");
  const flags = { ...(url && { ES_URL: url, ES_CLOUD_ID: "" }), ...(limits && { REAPER_LIMITS: limits }) };
  return readSettings({ ...withEnvFile(process.env), ...flags }, needs);
}

/** Opens the way to the cluster for `work`, and closes it after. */
export async function withCluster<T>(
  settings: Settings,
  work: (run: Run, link: Link) => Promise<T>,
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

export const warnOnTerminal: Warn = (message, details) =>
  complain("warning", details ? `${message} (${inWords(details)})` : message);

function inWords(details: object): string {
  return Object.entries(details)
    .map(([name, value]) => `${name}: ${isObject(value) ? Object.values(value).filter(Boolean).join(", ") : value}`)
    .join("; ");
}
