import { InvalidArgumentError } from "commander";
import { isTaskId, Pattern, readDuration, tidy } from "../functions/reaper/index.js";

function refuse(problem: string): never {
  throw new InvalidArgumentError(problem);
}

/** A flag that narrows what is cancelled. Dropping a blank one, or the first of two, would widen that unseen. */
function once<T>(read: (text: string) => T): (raw: string, earlier: T | undefined) => T {
  return (raw, earlier) => {
    if (earlier !== undefined) refuse("It can be given only once.");
    // What an empty, unquoted shell variable leaves: the next flag, which may be --dry-run, is taken for the value.
    if (raw.startsWith("--")) refuse("Its value is missing.");
    if (raw.includes("\uFFFD")) refuse("It is not UTF-8.");
    return read(tidy(raw) || refuse("It cannot be blank."));
  };
}

export const callerPattern = once((text) => new Pattern(text));

/** No index has a comma in its name, so a list can be pasted as `top` shows it. */
export const indexPatterns = once((text) =>
  text.split(",").map((part) => {
    const name = tidy(part) || refuse("One of its patterns is blank.");
    return name.startsWith("-") ? refuse("It takes no exclusions. Name the indices to cancel.") : new Pattern(name);
  }),
);

export const fingerprint = once((text) =>
  /^[0-9a-f]{12}$/i.test(text)
    ? text.toLowerCase()
    : refuse("A fingerprint is 12 hexadecimal digits, as search-reaper top shows it."),
);

function duration(text: string): number {
  return readDuration(text, refuse) ?? refuse("It is not a duration.");
}

export const age = once(duration);

export const watchingTime = once((text) => {
  const ms = duration(text);
  return ms >= 1000 ? ms : refuse("Watch for 1s or more.");
});

export function taskId(text: string): string {
  return isTaskId(text) ? text : refuse("A task's id is node:number, as search-reaper tasks shows it.");
}
