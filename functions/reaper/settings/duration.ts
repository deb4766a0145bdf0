import { NEVER } from "../rules/rules.js";
import { formatLimit, quote } from "../text.js";
import type { Reader, Refuse } from "./typed.js";

const MIN_AGE_LIMIT_MS = 1000;
const MIN_OVERLOAD_LIMIT_MS = 250;

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(?:ms|msecs?|millis|milliseconds?)$/, 1],
  [/^(?:s|secs?|seconds?)$/, 1000],
  [/^(?:m|mins?|minutes?)$/, 60_000],
  [/^(?:h|hrs?|hours?)$/, 3_600_000],
  [/^(?:d|days?)$/, 86_400_000],
];

/** `1.000s` is left out: that is a thousand to some readers and one to others. */
const TERM = /(\d{1,9}(?:\.\d{1,2})?|0?\.\d{1,3})\s*([a-z]+)\s*/y;

export const readDuration: Reader<number> = (text, refuse) => {
  if (text === "0") return 0;
  if (/^[\d.]+$/.test(text)) return refuse(`${quote(text)} has no unit. Write 30s for seconds or 5m for minutes.`);
  if (/\d,\d/.test(text)) return refuse(`${quote(text)} has a comma in a number. Write 1.5m or 90s.`);
  return sumTerms(text.toLowerCase()) ?? refuse(`${quote(text)} is not a duration. Write 30s, 2 min, 1m30s or 1.5h.`);
};

export const readLimit: Reader<number> = (text, refuse) => readLimitFrom(MIN_AGE_LIMIT_MS, text, refuse);

export const readOverloadLimit: Reader<number> = (text, refuse) => readLimitFrom(MIN_OVERLOAD_LIMIT_MS, text, refuse);

function readLimitFrom(shortestMs: number, text: string, refuse: Refuse): number | undefined {
  if (text.toLowerCase() === "never") return NEVER;
  if (/^(?:none|off|no|false|unlimited|infinit[ey]|inf|-1)$/i.test(text)) {
    return refuse(`${quote(text)} is not a limit. Write never for no limit.`);
  }
  const ms = readDuration(text, refuse);
  if (ms === undefined || ms >= shortestMs) return ms;
  const shortest = formatLimit(shortestMs);
  return refuse(
    `${quote(text)} is under ${shortest}, which would cancel healthy searches. Write ${shortest} or more, or never.`,
  );
}

/** Units must fall from left to right, as in `1h 30m`. */
function sumTerms(text: string): number | undefined {
  let total = 0;
  let previousUnitMs = Number.POSITIVE_INFINITY;
  TERM.lastIndex = 0;
  do {
    const [, amount, unit = ""] = TERM.exec(text) ?? [];
    const unitMs = UNITS.find(([names]) => names.test(unit))?.[1];
    if (unitMs === undefined || unitMs >= previousUnitMs) return undefined;
    total += Number(amount) * unitMs;
    previousUnitMs = unitMs;
  } while (TERM.lastIndex < text.length);
  return Math.round(total);
}
