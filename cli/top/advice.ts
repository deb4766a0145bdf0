import type { Environment, Policy } from "../../functions/reaper/index.js";
import {
  formatLimit,
  overloadLimitOf,
  Pattern,
  readOverloadLimits,
  tidy,
  UNTAGGED,
  withoutComments,
} from "../../functions/reaper/index.js";
import { choose } from "../cancel/conditions.js";
import type { PolicyOptions } from "../cancel/policy.js";
import { isPlainName } from "../plain-names.js";
import { starterFor } from "../suggest/starter.js";
import { wrap } from "../terminal.js";
import { commandLines, quoted } from "./command-line.js";
import type { Culprit } from "./culprit.js";

/** With more, a command goes by the caller alone, or by the first of them. */
const MAX_FINGERPRINTS = 3;
const OVERLOAD_LIMIT = "1s";
/** With no login in it, and nothing that a shell would act on inside quotes of either kind. */
const PLAIN_URL = /^[\w.:/,[\]-]+$/;

/** What a command must repeat, to act on the same cluster under the same policy. */
export interface Context {
  readonly program: string;
  readonly options: PolicyOptions;
  readonly policy: Policy;
  /** The policy by which `cancel` spares. */
  readonly sparing: Policy;
  /** Those in force. */
  readonly variables: Environment;
}

/** The command that cancels the culprit's searches, or why there is none. */
export function howToStop({ searches, caller, fingerprints }: Culprit, context: Context): string[] {
  const choices = searches.map((search) => choose(search, {}, context.sparing));
  const [first] = choices;
  if (first && "reason" in first && choices.every(({ is }) => is !== "chosen"))
    return wrap(`cancel spares it: ${first.reason}.`, 2).split("\n");

  // Only a name that as a pattern matches nobody else.
  const name = caller !== undefined && (isPlainName(caller) || caller === UNTAGGED) ? caller : undefined;
  const hashes = name && fingerprints.length > MAX_FINGERPRINTS ? [] : fingerprints.slice(0, MAX_FINGERPRINTS);
  return commandLines("To stop it", [
    // First, so that a command that is copied only in part still spares those that wait.
    `${context.program} cancel --like-holders`,
    ...flag("--caller", name),
    ...flag("--fingerprint", hashes.join()),
    ...sharedFlags(context),
    ...flag("--overload-limits", oneLine(context.options.overloadLimits)),
  ]);
}

/** The command that keeps cancelling them. Untagged searches get no short limit, since some are the cluster's own. */
export function howToWatch({ searches, caller }: Culprit, context: Context): string[] {
  const open = searches.filter((search) => choose(search, {}, context.sparing).is === "chosen");
  const isLimited = open.every(
    ({ verdict, indices, details }) =>
      overloadLimitOf(verdict.search, context.policy, indices, details?.fingerprint, details?.isExport).is !== "spared",
  );
  if (open.length === 0) return [];
  if (!isLimited && open.some(({ verdict }) => verdict.caller === undefined)) return howToShed(context);
  const added = `${caller !== undefined && isPlainName(caller) ? caller : "*"}=${OVERLOAD_LIMIT}`;
  // The flag replaces the variable, whose limits of `never` must stay.
  const limits = isLimited
    ? context.options.overloadLimits
    : `${context.variables.REAPER_OVERLOAD_LIMITS ?? ""}\n${added}`;
  return commandLines("If it goes on", [
    `${context.program} reap --watch`,
    ...sharedFlags(context),
    ...flag("--overload-limits", oneLine(limits)),
  ]);
}

/** For a flood, in which no one search is to blame: the starter policy, for those who have no overload limit yet. */
export function howToShed(context: Context): string[] {
  const { variables: given, policy } = context;
  const starter = starterFor(given, policy.maxWaitMs).variables;
  if (!starter.REAPER_MAX_WAIT) return [];
  // The flag replaces the variable, and must not shorten a limit that someone chose.
  const limits = [starter, given]
    .flatMap(({ REAPER_OVERLOAD_LIMITS = "" }) => readOverloadLimits(tidy(REAPER_OVERLOAD_LIMITS), () => undefined))
    .map(({ name, limitMs }) => [new Pattern(name).canonical, `${name}=${formatLimit(limitMs)}`] as const);
  const inShell = Object.entries({
    REAPER_UNTAGGED_OVERLOAD_LIMIT:
      tidy(given.REAPER_UNTAGGED_OVERLOAD_LIMIT ?? "") || starter.REAPER_UNTAGGED_OVERLOAD_LIMIT,
    REAPER_MAX_CANCELS: starter.REAPER_MAX_CANCELS,
  });
  return commandLines("To shed heavy searches", [
    ...inShell.flatMap(([name, value]) => (value ? `${name}=${quoted(value)}` : [])),
    `${context.program} reap --watch`,
    ...sharedFlags({ ...context, options: { ...context.options, maxWait: starter.REAPER_MAX_WAIT } }),
    ...flag("--overload-limits", [...new Map(limits).values()].join(", ")),
  ]);
}

function sharedFlags({ options: { url, settings, limits, maxWait, dryRun } }: Context): string[] {
  return [
    ...(dryRun ? ["--dry-run"] : []),
    ...flag("--url", url && (PLAIN_URL.test(url) ? url : "ADDRESS")),
    ...flag("--settings", settings),
    ...flag("--limits", oneLine(limits)),
    ...flag("--max-wait", maxWait),
  ];
}

function flag(name: string, value: string | undefined): string[] {
  return value ? [`${name} ${quoted(value)}`] : [];
}

/** Limits that were written on several lines, without their comments. */
function oneLine(limits = ""): string {
  const lines = withoutComments(limits, () => undefined)
    .split("\n")
    .map(tidy);
  return lines.filter(Boolean).join(", ");
}
