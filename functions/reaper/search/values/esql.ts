import { fingerprint } from "../fingerprint.js";
import { UNIT_MS } from "./dates.js";
import type { Reading } from "./reading.js";

const STRING = String.raw`"""[^]*?"""|"(?:[^"\\]|\\.)*"`;
const LITERAL = String.raw`${STRING}|-?\b\d[\w.]*`;
const AGO = String.raw`now\(\s*\)(?:\s*-\s*(?<amount>\d{1,9})\s*(?<unit>[a-z]+))?`;
const COMPARISON = String.raw`(?<field>[a-z_@][\w.@]*)\s*(?<sign>[<>]=?|==)\s*(?:${AGO}|(?:to_datetime\(\s*)?(?<value>${LITERAL}))`;
/** Comments and literals are matched too, so that a comparison inside one is not. */
const PARTS = new RegExp(String.raw`//.*|/\*[^]*?\*/|${COMPARISON}|(?<literal>${LITERAL})|[\w.@]+`, "gi");
const BOUNDS: Readonly<Record<string, string>> = { ">": "gt", ">=": "gte", "<": "lt", "<=": "lte" };
const UNITS = Object.entries({ mo: "M", mi: "m", s: "s", h: "h", d: "d", w: "w", y: "y" });

/** Reads the comparisons of an ES|QL query as ranges and names, and returns its form. Any other literal is a name too. */
export function readEsql(reading: Reading, query: string): string {
  reading.budget.spendOn(query);
  // With either word, a comparison need not hold for every row.
  const scope = /\b(?:or|not|case)\b/i.test(query) ? "may" : "must";
  const ranges = new Map<string, Record<string, string>>();
  for (const { groups = {} } of query.matchAll(PARTS)) {
    const { field: written, sign = "", amount = "0", unit = "s", value, literal } = groups;
    if (literal !== undefined) reading.name("value", "", literal);
    if (written === undefined) continue;
    const field = reading.field(written, { mayBeData: false });
    const bound = BOUNDS[sign];
    const letter = UNITS.find(([start]) => unit.toLowerCase().startsWith(start) && !/^mil/i.test(unit))?.[1];
    const text = value?.replace(/^"+|"+$/g, "") ?? (letter && letter in UNIT_MS ? `now-${amount}${letter}` : unit);
    if (bound) ranges.set(field, { ...ranges.get(field), [bound]: text });
    else reading.name("value", field, text, scope);
  }
  for (const [field, bounds] of ranges) reading.range(field, bounds, scope);
  return fingerprint([query]) ?? "";
}
