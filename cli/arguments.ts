import { InvalidArgumentError } from "commander";
import { isTaskId, Pattern, readDuration, readTime, tidy } from "../functions/reaper/index.js";

export function refuse(problem: string): never {
  throw new InvalidArgumentError(problem);
}

/** What an empty, unquoted shell variable leaves: the next flag, which may be --dry-run, is taken for the value. */
export function given(raw: string): string {
  return raw.startsWith("--") ? refuse("Its value is missing.") : raw;
}

/** The value of a flag that narrows what is cancelled. Dropping a blank one would widen that unseen. */
function condition(raw: string): string {
  if (raw.includes("\uFFFD")) refuse("It is not UTF-8.");
  return tidy(given(raw)) || refuse("It cannot be blank.");
}

/** A flag of which two values cannot both hold. */
function once<T>(read: (text: string) => T): (raw: string, earlier: T | undefined) => T {
  return (raw, earlier) => (earlier === undefined ? read(condition(raw)) : refuse("It can be given only once."));
}

/** A flag whose values add up when it is given again. */
function each<T>(read: (raw: string) => readonly T[]): (raw: string, earlier: readonly T[] | undefined) => T[] {
  return (raw, earlier = []) => [...new Set([...earlier, ...read(raw)])];
}

function itemsOf(list: string): string[] {
  return list.split(",").map(tidy).filter(Boolean);
}

export const callerPattern = once((text) => new Pattern(text));

export const callerPatterns = each((raw) => [callerPattern(raw, undefined)]);

/** No index has a comma in its name, so a list can be pasted as `top` shows it. */
export const indexPatterns = each((raw) => {
  const names = itemsOf(condition(raw));
  if (names.length === 0) refuse("All of its patterns are blank.");
  if (names.some((name) => name.startsWith("-"))) refuse("It takes no exclusions. Name the indices to cancel.");
  return names.map((name) => new Pattern(name));
});

export const fingerprints = each((raw) => {
  const hashes = itemsOf(condition(raw).toLowerCase());
  return hashes.length > 0 && hashes.every((hash) => /^[0-9a-f]{12}$/.test(hash))
    ? hashes
    : refuse("A fingerprint is 12 hexadecimal digits, as search-reaper top shows it.");
});

/** A header is compared exactly, so it is not tidied. */
export const opaqueIds = each((raw) => [given(raw)]);

export const taskIds = each((raw) => [taskId(raw)]);

/** A list that the server reads. */
export function serverList(raw: string, earlier: string | undefined): string {
  return itemsOf(`${earlier ?? ""},${given(raw)}`).join();
}

/** One of `choices`, in any letter case. */
export function oneOf<T extends string>(choices: readonly T[]): (raw: string, earlier: T | undefined) => T {
  return once(
    (text) =>
      choices.find((choice) => choice === text.toLowerCase()) ?? refuse(`Allowed choices are ${choices.join(", ")}.`),
  );
}

function duration(text: string): number {
  return readDuration(text, refuse) ?? refuse("It is not a duration.");
}

export const age = once(duration);

/** A time with its zone, or how long ago. */
export const moment = once((text) => {
  const agoMs = readDuration(text.replace(/\s+ago$/i, ""), () => undefined);
  const refuseTime = (problem: string): never => refuse(`${problem} Or say how long ago, as in 2h.`);
  return agoMs === undefined ? (readTime(text, refuseTime) ?? Number.NaN) : Date.now() - agoMs;
});

export const anyName = once((text) => text);

export const watchingTime = once((text) => {
  const ms = duration(text);
  return ms >= 1000 ? ms : refuse("Watch for 1s or more.");
});

export function taskId(text: string): string {
  return isTaskId(text) ? text : refuse("A task's id is node:number, as search-reaper tasks shows it.");
}
