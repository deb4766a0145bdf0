/** `2026.12.24`, `2026-12`, `2026.52` for a week, `20261224`, or the year in `2026.*`. */
const DATE =
  /(?<!\d)20\d\d(?:([-._])[0-5]\d(?:\1[0-3]\d(?:[-._][0-2]\d)?)?|(?:0[1-9]|1[0-2])(?:[0-3]\d(?:[0-2]\d)?)?|(?=[-._]?\*))(?!\d)/g;
/** A rollover's counter has six digits. `_42` is one only in Graylog's names: elsewhere it may be a tenant. */
const COUNTER = /(?<=-)0\d{5}$|(?<=^(?:[^:]*:)?(?:graylog|gl[-_])[\w-]*_)\d+$/;
const MAX_LENGTH = 512;

/**
 * An index's name without its date or rollover counter: `logs-#.#.#`.
 * The date keeps its form, since a day's index, a month's and a pattern over either do not cost the same.
 */
export function undated(index: string): string {
  if (index.length > MAX_LENGTH) return index;
  return index
    .replace(/(?<=\{now)[-+]\d+\w/g, "")
    .replace(DATE, (date) => date.replace(/\d+/g, (digits) => (digits.length > 4 ? "#".repeat(digits.length) : "#")))
    .replace(COUNTER, "#");
}
