import { printable } from "../../text.js";
import { type NameKind, readKey, type SizeKind } from "./keys.js";
import { withoutHashes } from "./mask.js";

const on = (field: string): string => (field ? ` on ${field}` : "");

const SIZES: Record<SizeKind, (subject: string, amount: string) => string> = {
  time: (field, amount) => `range${on(field)} of ${amount}`,
  span: (field, amount) => `range${on(field)} of ${amount}`,
  hits: (_, amount) => `size of ${amount}`,
  depth: (_, amount) => `from + size of ${amount}`,
  count: (option, amount) => `${option} of ${amount}`,
  buckets: (field, amount) => `histogram buckets${on(field)}: ${amount}`,
  list: (list, amount) => `list of ${list} with a length of ${amount}`,
  words: (field, amount) => `words${on(field)}: ${amount}`,
  wildcards: (field, amount) => `wildcard terms${on(field)}: ${amount}`,
  broad: (field, amount) => `wildcards with little or no prefix${on(field)}: ${amount}`,
  leading: (field, amount) => `leading wildcards${on(field)}: ${amount}`,
  regex: (field, amount) => `regular expressions${on(field)}: ${amount}`,
  fuzzy: (field, amount) => `fuzzy terms${on(field)}: ${amount}`,
  length: (text, amount) => `characters of ${text}: ${amount}`,
  indices: (_, amount) => `indices: ${amount}`,
  searches: (_, amount) => `searches in one request: ${amount}`,
};

const NAMES: Record<NameKind, (subject: string) => string> = {
  value: (field) => (field ? `value of ${field}` : "search text"),
  pattern: (field) => `pattern${on(field)}`,
  parameter: (parameter) => `value of ${parameter}`,
  option: (option) => `value of ${option}`,
  field: (field) => `field of ${field}`,
  excluded: (field) => `width of the range${on(field)}`,
  interval: (field) => `histogram interval${on(field)}`,
  routing: () => "routing value",
  indices: () => "set of indices",
  caller: (part) => (part ? `value of part ${part} of the caller` : "caller"),
  tag: (field) => `value of the tag's ${field}`,
  kibana: (type) => `Kibana ${type}`,
};

const TIME_UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["m", 60_000],
  ["s", 1000],
] as const;

/** `range on @timestamp of 21d or more`. */
export function sizeInWords(key: string, amount: number): string {
  const { kind, scope, subject } = readKey(key);
  const isRange = kind === "time" || kind === "span";
  if (isRange && amount === Number.POSITIVE_INFINITY) return printable(`open range${on(withoutHashes(subject))}`);
  const phrase = Object.hasOwn(SIZES, kind) ? SIZES[kind as SizeKind] : SIZES.count;
  const words = `${phrase(withoutHashes(subject), kind === "time" ? timeInWords(amount) : roundedDown(kind === "span" ? firstDigitOf(amount) : amount))} or more`;
  return printable(scope === "not" ? `excluded ${words}` : words);
}

/** `one value of tenant`, or with a value, `value of tenant "acme"`. */
export function nameInWords(key: string, value: string | undefined): string {
  const { kind, scope, subject } = readKey(key);
  const phrase = Object.hasOwn(NAMES, kind) ? NAMES[kind as NameKind] : NAMES.option;
  const words = `${scope === "not" ? "excluded " : ""}${phrase(withoutHashes(subject))}`;
  return printable(value === undefined ? `one ${words}` : `${words} "${value}"`);
}

/** Rounded down, so that "or more" stays true. */
function timeInWords(ms: number): string {
  const [unit, unitMs] = TIME_UNITS.find(([, each]) => ms >= 2 * each || ms === each) ?? ["ms", 1];
  return `${Math.floor(ms / unitMs)}${unit}`;
}

/** The width of a range from 0 is its other bound, which is a value of the query. */
function firstDigitOf(amount: number): number {
  return Number(amount.toExponential().replace(/\.\d+/, ""));
}

function roundedDown(amount: number): string {
  return String(amount >= 10 ? Math.floor(amount) : Math.floor(amount * 1000) / 1000);
}
