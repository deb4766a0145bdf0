import type { Tag } from "../search/tag.js";
import type { Task } from "../search/task.js";

export interface Age {
  readonly ageMs: number;
  /** The tag has a `clientTimestamp` that was not believed. */
  readonly timestampIgnored: boolean;
}

/** The zone is required: without one, the text would be read in ours and not the caller's. */
const ISO_8601 =
  /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d)?)(?:[.,](\d{1,9}))?(?:Z|([+-]\d\d):?(\d\d)?)(?:\[[\w/+-]+])?$/i;
const EPOCH = /^\d{1,16}(?:\.\d{1,9})?$/;
/** As seconds this is the year 5138, and as milliseconds 1973. */
const FIRST_EPOCH_MS = 1e11;

/** Running time, plus the time that the request took to get to the cluster. Our own clock plays no part. */
export function ageOf(top: Task, tag: Tag | undefined, maxClientDelayMs: number): Age {
  const timestamp = tag?.fields?.clientTimestamp;
  if (timestamp === undefined || maxClientDelayMs === 0) return { ageMs: top.runningMs, timestampIgnored: false };
  const delayMs = (top.startMs ?? Number.NaN) - readTimestamp(timestamp);
  const believed = delayMs >= 0 && delayMs <= maxClientDelayMs;
  return { ageMs: top.runningMs + (believed ? delayMs : 0), timestampIgnored: !believed };
}

/** Epoch milliseconds, or NaN. */
function readTimestamp(value: unknown): number {
  if (typeof value !== "string" && typeof value !== "number") return Number.NaN;
  const text = String(value).trim();
  if (EPOCH.test(text)) return Math.round(Number(text) < FIRST_EPOCH_MS ? Number(text) * 1000 : Number(text));
  const [, date, time, fraction, zoneHours = "+00", zoneMinutes = "00"] = ISO_8601.exec(text) ?? [];
  if (!date) return Number.NaN;
  return Date.parse(`${date}T${time}${fraction ? `.${fraction}` : ""}${zoneHours}:${zoneMinutes}`);
}
