import { quote } from "../text.js";
import { readLimit, readOverloadLimit } from "./duration.js";
import { readSwitch, tidy } from "./typed.js";

export const OURS = /^(?:REAPER|ES|DEPLOY)_/;

/** One `NAME=value` of a settings file. */
export interface Assignment {
  readonly name: string;
  readonly value: string;
  /** The file and the line. */
  readonly place: string;
}

const ignore = (): undefined => undefined;

/** Whether it reads as one more `caller=limit`, of the kind that `variable` holds. */
export function isMoreOf(variable: string | undefined, { name, value }: Assignment): boolean {
  const read = variable === "REAPER_LIMITS" ? readLimit : variable === "REAPER_OVERLOAD_LIMITS" && readOverloadLimit;
  return !!read && !OURS.test(name) && read(tidy(value).replace(/[,;].*/, ""), ignore) !== undefined;
}

/** Variables are in capitals, and other programs have a `never` too, as in PULL_POLICY=never. */
function looksLikeCaller(name: string): boolean {
  return /[a-z]/.test(name);
}

/** The lines that go on with `REAPER_OVERLOAD_LIMITS`, whose quotes were forgotten. */
function moreOverloadLimits(assignments: readonly Assignment[]): Assignment[] {
  const start = assignments.findIndex(({ name }) => name === "REAPER_OVERLOAD_LIMITS");
  const rest = start < 0 ? [] : assignments.slice(start + 1);
  const end = rest.findIndex((line) => !looksLikeCaller(line.name) || !isMoreOf("REAPER_OVERLOAD_LIMITS", line));
  return end < 0 ? rest : rest.slice(0, end);
}

/** The callers that those lines spare. One that the policy already names is left out, since two limits would be refused. */
export function strayNevers(assignments: readonly Assignment[]): string[] {
  const named = assignments.filter(({ name }) => name === "REAPER_OVERLOAD_LIMITS" || name === "REAPER_RULES");
  const words = new Set(named.flatMap(({ value }) => value.toLowerCase().split(/[^\w.*-]+/)));
  return moreOverloadLimits(assignments)
    .filter(({ name, value }) => /^never\s*(?:[,;]|$)/i.test(tidy(value)) && !words.has(name.toLowerCase()))
    .map(({ name }) => name);
}

/**
 * Warnings for the lines that were meant for the reaper, and that it would pass over as another program's.
 * None is refused, since the file may be shared. None quotes a value, since it may be a password.
 */
export function straysIn(assignments: readonly Assignment[]): string[] {
  const hasDryRun = assignments.some(({ name }) => name === "REAPER_DRY_RUN");
  const run = moreOverloadLimits(assignments);
  const spared = strayNevers(assignments);
  return assignments.flatMap((assignment) => {
    const { name, value, place } = assignment;
    if (/REAPER_[A-Z_]+=/.test(value)) {
      return `${place} has a REAPER_ variable inside the value of ${quote(name)}, where it sets nothing. Give it a line of its own.`;
    }
    if (name.startsWith("REAPER_")) return [];
    if (run.includes(assignment) || (looksLikeCaller(name) && /^never\b/i.test(tidy(value)))) {
      const effect = spared.includes(name) ? "Until then it is spared in overload." : "Until then it does nothing.";
      return `${place} looks like a limit for the caller ${quote(name)}, on a line of its own. Put all limits on one line, or quotes around them all. ${effect}`;
    }
    if (/=\s*never\b|limit["']?\s*:\s*["']never/i.test(value) && /LIMIT|RULE|POLICY|REAPER/i.test(name)) {
      return `${place} has a never in ${quote(name)}, which is not a setting. Put it in REAPER_LIMITS or REAPER_RULES.`;
    }
    if (!hasDryRun && /^(?:(?:ES|DEPLOY|\w*REAPER)_)?DRY_?RUN$/i.test(name) && readSwitch(tidy(value), ignore)) {
      return `${place} sets ${quote(name)}, which is not a setting, so searches are cancelled. Write REAPER_DRY_RUN.`;
    }
    return [];
  });
}
