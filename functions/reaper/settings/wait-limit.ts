import { SettingsError } from "../errors.js";
import type { Policy } from "../rules/rules.js";
import { quote } from "../text.js";
import { readDuration } from "./duration.js";
import type { Reader } from "./typed.js";

const MIN_WAIT_LIMIT_MS = 250;

/** `never` is refused with all other words, since here it could mean no limit or no waiting. */
export const readWaitLimit: Reader<number> = (text, refuse) => {
  const ms = readDuration(text, () => undefined);
  if (ms === undefined) {
    return refuse(`${quote(text)} is not a duration with a unit. Write 500ms or 1.5s, or unset it for no wait limit.`);
  }
  return ms >= MIN_WAIT_LIMIT_MS
    ? ms
    : refuse(`${quote(text)} is under ${MIN_WAIT_LIMIT_MS}ms, the shortest wait limit. Write 500ms, or unset it.`);
};

/** A single pass would miss most floods, while its policy claimed to shed them. `advice` says how to watch. */
export function refuseUnwatched({ maxWaitMs }: Policy, isWatching: boolean, advice: string): void {
  if (maxWaitMs === undefined || isWatching) return;
  throw new SettingsError([
    `REAPER_MAX_WAIT: a wait limit needs watching, and a single pass cannot keep it. ${advice}`,
  ]);
}
