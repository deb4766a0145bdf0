import { isObject, type JsonObject, parseJson } from "../json.js";

/** The query inside a `wrapper`. Undefined when it is not JSON: the servers also take YAML and two binary forms. */
export function unwrap(base64: string): JsonObject | undefined {
  const query = parseJson(Buffer.from(base64, "base64").toString());
  return isObject(query) ? query : undefined;
}
