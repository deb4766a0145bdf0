import { NotUnderstood } from "./bounds.js";
import { partsByFormat } from "./date-formats.js";
import { offsetMs } from "./zones.js";

export interface DateOptions {
  readonly nowMs: number | undefined;
  readonly format: string;
  readonly zone: string;
  /** The servers round `gt` and `lte` up to the end of a unit, and `gte` and `lt` down. */
  readonly roundsUp: boolean;
}

const DAY_MS = 86_400_000;
export const UNIT_MS: Readonly<Record<string, number>> = {
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  H: 3_600_000,
  d: DAY_MS,
  w: 7 * DAY_MS,
  M: 30 * DAY_MS,
  y: 365 * DAY_MS,
};

const MAX_LENGTH = 100;
const ISO =
  /^(\d{4})[-/](\d\d)(?:[-/](\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?)?)?)? ?(Z|[+-]\d\d(?::?\d\d)?)?$/;
const MATH = /^(?:[+-]\d{0,9}[yMwdhHms]|\/[yMwdhHms]){0,6}$/;
/** From `yyyyMMdd` to `yyyyMMddHHmmssSSS`. A second of 60 is 59.999, rounded by a number too long to be exact. */
const DIGITS =
  /^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:(?:[01]\d|2[0-3])(?:[0-5]\d(?:(?:[0-5]\d|60)(?:\d{3})?)?)?)?$/;
/** Where such times are kept as numbers, a day may end at `240000` or `999999`. */
const END_OF_DAY = /(?<=^\d{8})(?:24|99)(?:00|99){0,2}$/;

/** Epoch milliseconds of a date in text, with any date math. Undefined when the text is no such date. */
export function readDate(text: string, options: DateOptions): number | undefined {
  if (text.length > MAX_LENGTH || options.format.length > 2 * MAX_LENGTH) return undefined;
  if (text.startsWith("now")) return withMath(nowOf(options), text.slice(3), options);
  const [anchor = "", math] = text.split("||");
  if (math === undefined) return readAnchor(anchor, options);
  const epochMs = /^\d+$/.test(anchor)
    ? Number(anchor) * (options.format.includes("epoch_second") ? 1000 : 1)
    : undefined;
  const exact = { ...options, roundsUp: false };
  const ms = readAnchor(anchor, exact) ?? readDigits(anchor, exact) ?? epochMs;
  return ms === undefined ? undefined : withMath(ms, math, options);
}

/** Epoch milliseconds of a number such as 20261223234500. Its format is in the mapping or nowhere, so this is a guess. */
export function readDigits(text: string, options: DateOptions): number | undefined {
  const digits = text.replace(END_OF_DAY, "");
  if (!DIGITS.test(digits) || options.format.includes("epoch_")) return undefined;
  const format = "yyyyMMddHHmmssSSS".slice(0, digits.length);
  return readAnchor(digits, { ...options, format, roundsUp: options.roundsUp || digits !== text });
}

export function nowOf({ nowMs }: Pick<DateOptions, "nowMs">): number {
  if (nowMs === undefined) throw new NotUnderstood();
  return nowMs;
}

function readAnchor(text: string, { format, zone, roundsUp }: DateOptions): number | undefined {
  const parts = partsByFormat(text, format) ?? ISO.exec(text)?.slice(1);
  if (!parts) return undefined;
  const [year, month = 1, day = 1, hour, minute, second, fraction = 0, offset] = parts;
  const dayMs = Date.UTC(Number(year), Number(month) - 1, Number(day));
  const seconds = Number(hour ?? 0) * 3600 + Number(minute ?? 0) * 60 + Number(second ?? 0) + Number(`0.${fraction}`);
  const missingMs = hour === undefined ? DAY_MS : minute === undefined ? 3_600_000 : second === undefined ? 60_000 : 0;
  const localMs = dayMs + Math.round(seconds * 1000) + (roundsUp ? missingMs : 0);
  const shortMs = roundsUp && missingMs > 0 ? 1 : 0;
  return fromLocal(localMs - shortMs, offset ?? zone) + shortMs;
}

function withMath(startMs: number, math: string, { zone, roundsUp }: DateOptions): number | undefined {
  if (!MATH.test(math)) return undefined;
  let ms = startMs;
  // The server rounds up to the last millisecond, and steps on from there. A width needs the moment after it.
  let shortMs = 0;
  for (const [, sign, digits, unit = ""] of math.matchAll(/([-+/])(\d*)(.)/g)) {
    // Days and longer go by the zone's calendar. Hours and shorter are the same length everywhere.
    const isOfCalendar = "yMwd".includes(unit);
    const step = (amount: number): number =>
      isOfCalendar ? onClock(ms, zone, (local) => added(local, amount, unit)) : added(ms, amount, unit);
    if (sign !== "/") ms = step(Number(`${sign}${digits || 1}`));
    else {
      ms = onClock(ms, zone, (local) => roundedDown(local, unit));
      shortMs = roundsUp ? 1 : 0;
      if (roundsUp) ms = step(1) - shortMs;
    }
  }
  return Number.isFinite(ms) ? ms + shortMs : undefined;
}

/** The time at which the zone's clock shows what `change` makes of it. Of an hour that comes twice, it stays in the same. */
function onClock(ms: number, zone: string, change: (localMs: number) => number): number {
  const offset = offsetMs(zone, ms);
  return fromLocal(change(ms + offset), zone, offset);
}

/** As in Java, a time that the clocks skip, or show twice, goes by the offset from before they changed. */
function fromLocal(localMs: number, zone: string, preferred?: number): number {
  const fits = (offset: number): boolean => offsetMs(zone, localMs - offset) === offset;
  if (preferred !== undefined && fits(preferred)) return localMs - preferred;
  const before = offsetMs(zone, localMs - DAY_MS);
  if (fits(before)) return localMs - before;
  const after = offsetMs(zone, localMs + DAY_MS);
  return localMs - (fits(after) ? after : before);
}

function added(ms: number, amount: number, unit: string): number {
  if (unit !== "M" && unit !== "y") return ms + amount * (UNIT_MS[unit] ?? 0);
  const date = new Date(ms);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + amount * (unit === "y" ? 12 : 1));
  // A month before 31 March is the end of February.
  return date.getUTCDate() === day ? date.getTime() : date.setUTCDate(0);
}

function roundedDown(ms: number, unit: string): number {
  const date = new Date(ms);
  if (unit === "M" || unit === "y") return Date.UTC(date.getUTCFullYear(), unit === "M" ? date.getUTCMonth() : 0);
  // Weeks begin on Monday, and the epoch was a Thursday.
  const shiftMs = unit === "w" ? 3 * DAY_MS : 0;
  const unitMs = UNIT_MS[unit] ?? 1;
  return Math.floor((ms + shiftMs) / unitMs) * unitMs - shiftMs;
}
