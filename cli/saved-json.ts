import { closingBracket, parseEditedJson } from "../functions/reaper/index.js";

/** Where the JSON starts, after curl's headers or Kibana's request line: at a value, or at one entry of a task map. */
const START = /^[ \t]*(?:\{[ \t]*(?:["}]|$)|\[[ \t]*(?:[{\]]|$)|"(?:[\w-]+:\d+|tasks?|nodes)"[ \t]*:)/m;
/** Before or after the JSON, this shows that a part of it was lost. A prompt or a code fence does not. */
const LOST_BEFORE = /^[ \t]*"\w+"[ \t]*:/m;
const LOST_AFTER = /^[\]{}"]|"[ \t]*:/;
/** No server puts a no-break space there. A page did, and so to the callers too, though the JSON may still parse. */
const TYPESET_DESCRIPTION = /],\u00A0 ?(?:types|search_type)\[/;
const TRIPLE_QUOTED = /:\s*""".*?"""(?=\s*[,}]|$)/gs;
/** ES|QL and EQL have triple quotes of their own. Such a description ends only at the field that servers put next. */
const QUERY =
  /"description"\s*:\s*"""(?:(?!"(?:description|running_time_in_nanos)"\s*:).)*?"""(?=\s*,\s*"start_time\w*"\s*:)/;
const TRIPLE_QUOTED_OR_QUERY = new RegExp(`${QUERY.source}|${TRIPLE_QUOTED.source}`, "gs");
const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", nbsp: " " };

export type SavedJson =
  { readonly is: "values"; readonly values: readonly unknown[] } | { readonly is: "no-json" | "not-whole" };

/** The JSON values in a text as people save it: one answer, or a stream of values as `jq` writes them. */
export function readSavedJson(text: string): SavedJson {
  // A sound text is never mended, so no mending can change a sound caller.
  const asItIs = TYPESET_DESCRIPTION.test(text) ? undefined : readValues(text);
  if (asItIs?.is === "values") return asItIs;
  const plain = withoutTypesetting(text);
  const mended = readValues(withEscapedControls(withoutTripleQuotes(plain, TRIPLE_QUOTED)));
  if (mended.is === "values" || !plain.includes('"""')) return mended;
  return readValues(withEscapedControls(withoutTripleQuotes(plain, TRIPLE_QUOTED_OR_QUERY)));
}

function readValues(text: string): SavedJson {
  let position = text.search(START);
  if (position < 0) return { is: "no-json" };
  if (LOST_BEFORE.test(text.slice(0, position))) return { is: "not-whole" };
  const values: unknown[] = [];
  const nextValue = /[\s,]*(?:("[^"\n]*")\s*:\s*)?(?=\{|\[\s*[{\]])/y;
  for (;;) {
    nextValue.lastIndex = position;
    const next = nextValue.exec(text);
    if (!next) break;
    position = closingBracket(text, nextValue.lastIndex) + 1;
    if (position === 0) return { is: "not-whole" };
    const json = text.slice(nextValue.lastIndex, position);
    const value = parseEditedJson(next[1] ? `{${next[1]}:${json}}` : json);
    if (value === undefined) return { is: "not-whole" };
    values.push(value);
  }
  const isWhole = values.length > 0 && !LOST_AFTER.test(text.slice(position).replace(/^[\s,]+/, ""));
  return isWhole ? { is: "values", values } : { is: "not-whole" };
}

/** Undoes what a web page, a chat or a word processor does to code. */
function withoutTypesetting(text: string): string {
  let plain = text;
  if (/<(?:pre|code)\b|(?:&quot;|&#34;)action&/.test(plain)) {
    plain = plain
      .replace(/<(?:br|\/?pre)\b[^<>]*>/g, "\n")
      .replace(/<\/?(?:code|span|div|p|body|html)\b[^<>]*>/g, "")
      .replace(/&(?:#(\d{1,4}|x[\da-f]{1,4})|(amp|lt|gt|quot|apos|nbsp));/g, (_, code?: string, name = "") =>
        code ? String.fromCharCode(Number(`0${code}`)) : `${ENTITIES[name]}`,
      );
  }
  if (/[“”„]action[“”]/.test(plain)) plain = plain.replace(/[“”„″]/g, '"');
  return plain.replace(/\p{Zs}/gu, " ").replace(/[\u200B\u2060\uFEFF]/g, "");
}

/** Kibana's console shows a string that holds quotes between triple quotes, unescaped. */
function withoutTripleQuotes(json: string, quoted: RegExp): string {
  return json.replace(quoted, (whole) => {
    const start = whole.indexOf('"""');
    return whole.slice(0, start) + JSON.stringify(whole.slice(start + 3, -3));
  });
}

/** A tab, a wrapped line or a stray byte. Only in descriptions: anywhere else it would change an action or a caller. */
function withEscapedControls(json: string): string {
  return json.replace(
    /("description"\s*:\s*)("[^"\\]*(?:\\.[^"\\]*)*")/gs,
    (_, key: string, text: string) => key + text.replace(/\p{Cc}/gu, (control) => JSON.stringify(control).slice(1, -1)),
  );
}
