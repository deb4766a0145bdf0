export type JsonObject = Readonly<Record<string, unknown>>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Undefined when the text is not JSON. The parser's own error is dropped: it quotes the text, which may be secret. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Also takes the comma that is left where someone has deleted a last field. Not JSON5, which would read `"pa\ss"` as `pass`. */
export function parseEditedJson(text: string): unknown {
  return parseJson(text) ?? parseJson(text.replace(/("[^"\\\n]*(?:\\.[^"\\\n]*)*")|,(?=\s*[}\]])/g, "$1"));
}
