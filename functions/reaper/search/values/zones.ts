import { NotUnderstood } from "./bounds.js";

const OFFSET = /^(?:UTC|GMT|UT|Z)?(?:([+-])(\d\d?):?(\d\d)?(?::\d\d)?)?$/i;
const MAX_ZONES = 64;

/** Making a formatter takes far longer than reading a query. Null stands for a zone that does not exist. */
const formatters = new Map<string, Intl.DateTimeFormat | null>();

/** How far a zone such as `+02:00` or `Europe/Oslo` is ahead of UTC at that time. */
export function offsetMs(zone: string, atMs: number): number {
  const offset = OFFSET.exec(zone) ?? OFFSET.exec(offsetOfNamed(zone, atMs));
  if (!offset) throw new NotUnderstood();
  const [, sign, hours = 0, minutes = 0] = offset;
  return (sign === "-" ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes));
}

function offsetOfNamed(zone: string, atMs: number): string {
  if (zone.length > 64 || Number.isNaN(new Date(atMs).getTime())) throw new NotUnderstood();
  if (!formatters.has(zone)) {
    if (formatters.size >= MAX_ZONES) formatters.clear();
    formatters.set(structuredClone(zone), formatterFor(zone));
  }
  return formatters.get(zone)?.format(atMs).split(" ").at(-1) ?? "?";
}

function formatterFor(timeZone: string): Intl.DateTimeFormat | null {
  try {
    return new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    return null;
  }
}
