import type { JsonObject } from "../../functions/reaper/index.js";

/** Audit lines have a few optional fields, and so a log has a few layouts. */
const MAX_LAYOUTS = 12;
const MAX_FIELDS = 40;
const PLAIN_TEXT = String.raw`[^"\\\0-\x1f]*`;

export interface Parsed {
  readonly value: JsonObject;
  readonly end: number;
}

interface Field {
  readonly key: string;
  /** A regular expression with one group. */
  readonly pattern: string;
  readonly read: (text: string) => unknown;
}

interface Layout {
  readonly quote: string;
  readonly pattern: RegExp;
  readonly fields: readonly Field[];
  readonly example: JsonObject;
}

/**
 * A shortcut for lines inside a JSON string or a CSV cell. One with the keys of an earlier line, and no escape in its values,
 * is read by one regular expression, in half of the time needed to unquote and parse it. For a bare line it gains nothing.
 */
export class Layouts {
  readonly #layouts: Layout[] = [];

  /** Undefined when no known layout fits the text at `start`. */
  parse(text: string, start: number, quote: string): Parsed | undefined {
    for (const layout of this.#layouts) {
      const { pattern, fields, example } = layout;
      pattern.lastIndex = start;
      if (layout.quote !== quote || !pattern.test(text)) continue;
      const end = pattern.lastIndex;
      // The space makes a copy. Each value is a slice, and would otherwise keep all of `text` alive.
      pattern.lastIndex = 1;
      const groups = pattern.exec(` ${text.slice(start, end)}`) ?? [];
      const value = { ...example };
      let group = 0;
      for (const { key, read } of fields) value[key] = read(groups[++group] ?? "");
      return { value, end };
    }
    return undefined;
  }

  /** `example` was parsed from the text at `start`. */
  learn(example: JsonObject, text: string, start: number, quote: string): void {
    const keys = this.#layouts.length < MAX_LAYOUTS && text.startsWith(quote, start + 1) ? Object.keys(example) : [];
    if (keys.length === 0 || keys.length > MAX_FIELDS) return;
    const fields = keys.flatMap((key) => fieldOf(key, example[key], quote) ?? []);
    const source = String.raw`\{${fields.map(({ pattern }) => pattern).join()}\}`;
    if (fields.length === keys.length && !this.#layouts.some(({ pattern }) => pattern.source === source))
      this.#layouts.push({ quote, pattern: new RegExp(source, "y"), fields, example });
  }
}

/** Undefined for a key or a type that no audit line has. */
function fieldOf(key: string, example: unknown, quote: string): Field | undefined {
  if (!/^\w+$/.test(key)) return undefined;
  const mark = quote.replaceAll("\\", "\\\\");
  const quoted = (pattern: string): string => mark + pattern + mark;
  const field = (pattern: string, read: Field["read"]): Field => ({ key, pattern: `${quoted(key)}:${pattern}`, read });
  if (typeof example === "string") return field(quoted(`(${PLAIN_TEXT})`), (text) => text);
  if (typeof example === "number") return field(String.raw`((?:0|[1-9]\d*)(?:\.\d+)?)`, Number);
  if (typeof example === "boolean") return field("(true|false)", (text) => text === "true");
  if (!Array.isArray(example)) return undefined;
  const between = `${quote},${quote}`;
  const texts = quoted(`(${PLAIN_TEXT}(?:${quoted(",")}${PLAIN_TEXT}){0,100})`);
  return field(String.raw`\[${texts}\]`, (text) => (text.includes(between) ? text.split(between) : [text]));
}
