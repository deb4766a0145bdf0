import JSON5 from "json5";
import { asError } from "../errors.js";
import { printable, quote } from "../text.js";
import type { Reader } from "./typed.js";

export const EXAMPLE = '[{"name": "logs", "index": "logs-*", "limit": "30s"}]';

const STRING_OR_COMMENT = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|//.*|/\*[\s\S]*?\*/`;
const TYPED = new RegExp(`${STRING_OR_COMMENT}|(#).*|[“”„]([^“”„"]*)[“”]|[‘’‚]([^‘’‚']*)[‘’]`, "g");
const TOKEN = new RegExp(String.raw`${STRING_OR_COMMENT}|[\w$]+|[{}:]`, "g");

/** The entries of `REAPER_RULES`, as people type and paste JSON. */
export const readEntries: Reader<unknown[]> = (text, refuse) => {
  let problem = "";
  // Each is tried only if the one before is not JSON, so that no mending changes a name that has such a character.
  for (const attempt of [text, mended(text), mended(unwrapped(text.replace(/[“”„]/g, '"')))].map(unwrapped)) {
    let value: unknown;
    try {
      value = JSON5.parse(attempt);
    } catch (error) {
      problem = printable(asError(error).message.replace("JSON5: ", ""));
      continue;
    }
    const key = repeatedKey(attempt);
    if (key === undefined) return Array.isArray(value) ? value : [value];
    return refuse(`has the key ${quote(key)} twice in one object. For several values write a list: ["a", "b"].`);
  }
  const cause = /[[{,:]\s?\\"/.test(text) ? "its quotes still have backslashes before them" : problem;
  return refuse(`is not JSON: ${cause}. Write ${EXAMPLE}.`);
};

function unwrapped(text: string): string {
  return text.replace(/^(?:(["'])([[{].*[\]}])\1|‘([[{].*[\]}])’)$/s, "$2$3");
}

/** Without `#` comments, and with straight quotes for a word processor's. Every line keeps its number. */
function mended(text: string): string {
  return text.replace(TYPED, (token, comment?: string, double?: string, single?: string) => {
    if (comment) return "";
    if (double !== undefined) return `"${double}"`;
    return single === undefined ? token : `'${single}'`;
  });
}

/** A JSON parser keeps the last of two equal keys, which would silently drop a condition or a dry run. */
function repeatedKey(json: string): string | undefined {
  const open: Set<string>[] = [];
  let previous = "";
  for (const [token] of json.matchAll(TOKEN)) {
    if (token === "{") open.push(new Set());
    else if (token === "}") open.pop();
    else if (token !== ":") previous = token.replace(/^["']|["']$/g, "");
    else if (open.at(-1)?.has(previous)) return previous;
    else open.at(-1)?.add(previous);
  }
  return undefined;
}
