import { quote } from "../text.js";
import type { Reader } from "./typed.js";

const TIME = /^(\d{4}-\d\d-\d\d)(?:(?:T|\s+)(\d\d:\d\d)(:\d\d(?:[.,]\d+)?)?\s*(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?$/i;
const EXAMPLE = "Write 2026-01-31T06:00Z, or 2026-01-31T08:00+02:00.";

/** In epoch milliseconds. A time with no zone would mean one thing on a laptop and another on Lambda. */
export const readTime: Reader<number> = (text, refuse) => {
  const [, day, minute, seconds = "", zone] = TIME.exec(text) ?? [];
  if (!day) return refuse(`${quote(text)} is not a time. ${EXAMPLE}`);
  if (!zone) return refuse(`${quote(text)} has no ${minute ? "" : "time of day and no "}time zone. ${EXAMPLE}`);
  const offset = /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}` : "Z";
  const ms = Date.parse(`${day}T${minute}${seconds.replace(",", ".")}${offset}`);
  // The parser would take 31 April for 1 May.
  const isRealDay = !Number.isNaN(ms) && new Date(`${day}T00:00Z`).toISOString().startsWith(day);
  return isRealDay ? ms : refuse(`${quote(text)} is not in the calendar. ${EXAMPLE}`);
};
