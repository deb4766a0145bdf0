/** The most characters of a caller, an index name or a server's message that reach any output. */
const MAX_TEXT_LENGTH = 256;

/** Controls, invisible formatting such as direction overrides, line separators and broken surrogates. */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\p{Cs}]/gu;

/** Makes other people's text harmless in a log line or a terminal, and cuts it to `maxLength`. */
export function printable(text: string, maxLength: number = MAX_TEXT_LENGTH): string {
  const escaped = text.slice(0, maxLength + 1).replace(UNPRINTABLE, escapeCharacter);
  if (escaped.length <= maxLength) return escaped;
  return `${escaped.slice(0, maxLength - 1).replace(/\p{Cs}$/u, "")}…`;
}

export function escapeCharacter(character: string): string {
  return `\\u{${character.codePointAt(0)?.toString(16)}}`;
}

/** Shows a piece of input inside a message. */
export function quote(text: string): string {
  return `"${printable(text, 80)}"`;
}

export function count(amount: number, one: string, many = `${one}s`): string {
  return `${amount} ${amount === 1 ? one : many}`;
}

/** `90000` reads `1m30s`, and `Infinity` reads `never`. It is cut to tenths of a second, as suits an age. */
export function formatDuration(ms: number): string {
  if (ms === Number.POSITIVE_INFINITY) return "never";
  const tenths = Math.floor(ms / 100);
  const hours = Math.floor(tenths / 36_000);
  const minutes = Math.floor(tenths / 600) % 60;
  const seconds = (tenths % 600) / 10;
  return `${hours ? `${hours}h` : ""}${minutes ? `${minutes}m` : ""}${seconds ? `${seconds}s` : ""}` || "0s";
}

/** Writes any limit so that the settings read it back to the millisecond. */
export function formatLimit(ms: number): string {
  return Number.isFinite(ms) && (ms < 1000 || ms % 100 !== 0) ? `${ms}ms` : formatDuration(ms);
}

/** Reads a file as editors and PowerShell save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** By the first two bytes. Without a mark, the zero half of an ASCII character shows the byte order. */
export function encodingOf([first, second]: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? "utf-16be" : "utf-8";
}
