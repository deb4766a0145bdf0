/** Year, month, day, hour, minute, second, fraction and offset, as ISO 8601 orders them. */
type Parts = (string | undefined)[];

const NAMED = new Map([
  ["basic_date", "yyyyMMdd"],
  ["year", "yyyy"],
  ["strict_year", "yyyy"],
]);
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** Java's pattern letters: the place of each among the parts, and the text that it takes. */
const FIELDS: readonly (readonly [letters: RegExp, place: number, text: (width: number) => string])[] = [
  [/^(?:[yuY]{1,2}|[yuY]{4})$/, 0, (width) => `\\d{${width === 2 ? 2 : 4}}`],
  [/^MM?$/, 1, digits],
  [/^MMM$/, 1, () => MONTHS.join("|")],
  [/^dd?$/, 2, digits],
  [/^HH?$/, 3, digits],
  [/^mm?$/, 4, digits],
  [/^ss?$/, 5, digits],
  [/^S+$/, 6, (width) => `\\d{${width}}`],
  [/^[XxZ]{1,5}$/, 7, () => "Z|[+-]\\d\\d(?::?\\d\\d)?"],
];

/** Reads a date by the first of a query's formats that fits it, as in `d/M/yyyy||yyyy`. */
export function partsByFormat(text: string, format: string): Parts | undefined {
  for (const written of format.split("||")) {
    const [year, month, ...rest] = partsByPattern(text, NAMED.get(written) ?? written) ?? [];
    const monthNumber = month === undefined ? 1 : Number(month) || MONTHS.indexOf(month) + 1;
    // The server also goes on to the next format, so `M/d/yyyy||d/M/yyyy` reads 13/3/2026.
    if (year === undefined || monthNumber < 1 || monthNumber > 12) continue;
    return [year.padStart(4, "20"), String(monthNumber), ...rest];
  }
  return undefined;
}

function partsByPattern(text: string, pattern: string): Parts | undefined {
  const places: number[] = [];
  let source = "";
  for (const [token, letter, quoted] of pattern.matchAll(/([a-zA-Z])\1*|'([^']*)'|./gs)) {
    if (!letter) {
      source += (quoted ?? token).replace(/\W/g, "\\$&");
      continue;
    }
    const [, place, textOf] = FIELDS.find(([letters]) => letters.test(token)) ?? [];
    // With each part only once, no format can make the match slow.
    if (place === undefined || !textOf || places.includes(place)) return undefined;
    places.push(place);
    source += `(${textOf(token.length)})`;
  }
  const found = places.includes(0) && new RegExp(`^${source}$`).exec(text);
  if (!found) return undefined;
  const parts: Parts = [];
  for (const [at, place] of places.entries()) parts[place] = found[at + 1];
  return parts;
}

function digits(width: number): string {
  return `\\d{${width},2}`;
}
