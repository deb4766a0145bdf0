export type JsonObject = Readonly<Record<string, unknown>>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Undefined when the text is not JSON. The parser's own error is dropped: it quotes the text, which may be secret. */
export function parseJson(text: string, { trailingCommas = false } = {}): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return trailingCommas ? parseJson(withoutTrailingCommas(text)) : undefined;
  }
}

/** Left behind where someone has deleted the last field by hand. Not JSON5, which would read `"pa\ss"` as `pass`. */
function withoutTrailingCommas(json: string): string {
  return json.replace(/("[^"\\\n]*(?:\\.[^"\\\n]*)*")|,(?=\s*[}\]])/g, "$1");
}
