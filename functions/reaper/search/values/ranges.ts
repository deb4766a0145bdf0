import type { JsonObject } from "../../json.js";
import { unescaped } from "../query-string.js";
import { NotUnderstood } from "./bounds.js";
import { nowOf, readDate, readDigits } from "./dates.js";

/** An open end is infinite. A time is in epoch milliseconds. */
interface Ends {
  readonly from: number;
  readonly to: number;
}

export interface Range extends Ends {
  readonly isTime: boolean;
  /** With numbers such as 20261223234500 read as times, and NaN for an end that is none. Another clause may yet refute it. */
  readonly asTimes: Ends;
}

interface Bound {
  readonly at: number;
  readonly isDate: boolean;
  readonly digitsMs: number | undefined;
}

const OPEN = Number.POSITIVE_INFINITY;
/** A bare number is taken for a time if it falls between the years 2000 and 2100 in one of these units. */
const UNITS_IN_A_MS = [1, 1000, 1_000_000];
const EARLIEST_MS = 946_684_800_000;
const LATEST_MS = 4_102_444_800_000;
/** How far behind UTC the clock that wrote a time in digits may be. */
const MAX_BEHIND_MS = 12 * 3_600_000;
/** `99991231` and its kin stand for no end. */
const NO_END = /^9999(?:9{4,}|1231\d*)$/;

const SIGNS: Readonly<Record<string, string>> = { ">": "gt", ">=": "gte", "<": "lt", "<=": "lte" };

/** Elasticsearch 7 and OpenSearch print `from` and `to`, with null for an open end. Elasticsearch 8 prints `gte` and its kin. */
export function readRange(body: JsonObject, nowMs: number | undefined): Range {
  const format = typeof body.format === "string" ? body.format : "";
  const zone = typeof body.time_zone === "string" ? body.time_zone : "Z";
  const read = (value: unknown, roundsUp: boolean): Bound | undefined => {
    if (value === undefined || value === null) return undefined;
    const text = typeof value === "string" || typeof value === "number" ? String(value) : "";
    const options = { nowMs, format, zone, roundsUp };
    const date = readDate(text, options);
    if (date !== undefined) return { at: date, isDate: true, digitsMs: undefined };
    return { at: numberOf(text), isDate: false, digitsMs: NO_END.test(text) ? OPEN : readDigits(text, options) };
  };
  const lower = read(body.gte ?? body.gt ?? body.from, isGiven(body.gt) || body.include_lower === false);
  const upper = read(body.lte ?? body.lt ?? body.to, !isGiven(body.lt) && body.include_upper !== false);
  const bounds = [lower, upper].filter((bound) => bound !== undefined);
  const perMs = unitsInAMs(bounds, format);
  const valueAt = ({ at, isDate }: Bound): number => (isDate ? at : at / (perMs ?? 1));
  const timeAt = (bound: Bound): number => bound.digitsMs ?? (perMs ? valueAt(bound) : Number.NaN);
  const endsBy = (at: typeof valueAt): Ends => ({ from: lower ? at(lower) : -OPEN, to: upper ? at(upper) : OPEN });
  return { ...endsBy(valueAt), isTime: perMs !== undefined, asTimes: endsBy(timeAt) };
}

/** `[1 TO 5}` or `>=now-1d` in a query string, as the body of a `range` query. */
export function typedRange(text: string): JsonObject {
  const bound = (typed: string): string | null => {
    const bare = unescaped(typed.trim()).replace(/^"|"$/g, "");
    return bare === "*" ? null : bare;
  };
  const [sign] = /^[<>]=?/.exec(text) ?? [];
  if (sign) return { [SIGNS[sign] ?? ""]: bound(text.slice(sign.length)) };
  const [from, to] = text.slice(1, -1).split(/\sTO\s/);
  if (from === undefined || to === undefined) throw new NotUnderstood();
  return { [text.startsWith("[") ? "gte" : "gt"]: bound(from), [text.endsWith("]") ? "lte" : "lt"]: bound(to) };
}

export function overlap(a: Range, b: Range): Range {
  const both = (x: Ends, y: Ends): Ends => ({ from: Math.max(x.from, y.from), to: Math.min(x.to, y.to) });
  return { ...both(a, b), isTime: a.isTime || b.isTime, asTimes: both(a.asTimes, b.asTimes) };
}

/** Numbers are times if both ends can be. That is the narrower reading: as plain numbers, a minute over midnight is most of a day. */
export function measure(range: Range, nowMs: number | undefined): { kind: "time" | "span"; width: number } {
  const { from, to } = range.asTimes;
  if (!(from < OPEN && to > -OPEN) || (from === -OPEN && to === OPEN))
    return { kind: range.isTime ? "time" : "span", width: widthOf(range, range.isTime, nowMs) };
  if (range.isTime || to < OPEN) return { kind: "time", width: widthOf(range.asTimes, true, nowMs) };
  // Digits have no zone, so of a range that reaches to now only the least width is known, and of a recent one nothing.
  const width = widthOf({ from: from + MAX_BEHIND_MS, to }, true, nowMs);
  if (width === 0) throw new NotUnderstood();
  return { kind: "time", width };
}

function widthOf({ from, to }: Ends, isTime: boolean, nowMs: number | undefined): number {
  if (from === -OPEN) return OPEN;
  const width = Math.max(0, (isTime && to === OPEN ? nowOf({ nowMs }) : to) - from);
  return isTime ? Math.round(width) : width;
}

function isGiven(value: unknown): boolean {
  return value !== undefined && value !== null;
}

/** Bounds that are neither numbers nor addresses hide how wide the range is, which may be all that makes it costly. */
function numberOf(text: string): number {
  if (/^\d{1,3}(?:\.\d{1,3}){3}$/.test(text)) return text.split(".").reduce((sum, part) => sum * 256 + Number(part), 0);
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new NotUnderstood();
  return Number(text);
}

/** Undefined for a range of plain numbers. */
function unitsInAMs(bounds: readonly Bound[], format: string): number | undefined {
  const epoch = /epoch_(second|millis|micros)/.exec(format)?.[1];
  if (epoch) return epoch === "second" ? 0.001 : epoch === "millis" ? 1 : 1000;
  if (bounds.some(({ isDate }) => isDate)) return 1;
  return UNITS_IN_A_MS.find((units) => bounds.some(({ at }) => at / units >= EARLIEST_MS && at / units < LATEST_MS));
}
