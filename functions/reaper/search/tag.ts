import JSON5 from "json5";
import { isObject, type JsonObject, parseJson } from "../json.js";
import { kibanaNames, type Names } from "./kibana.js";

/** What an `X-Opaque-Id` header says about who sent a search. */
export interface Tag extends Names {
  /** All of it. A tag that was made up from a caller's name has none. */
  readonly header?: string | undefined;
  /** The fields of a JSON header. */
  readonly fields: JsonObject | undefined;
}

/** Undefined for an untagged search. */
export function readTag(opaqueId: string | undefined): Tag | undefined {
  const header = opaqueId?.trim();
  if (!header) return undefined;
  const fields = header.startsWith("{") ? readFields(header) : undefined;
  if (!fields) return { caller: header, ...kibanaNames(header), header, fields };
  return { caller: tagField(fields, "service")?.trim() || header, header, fields };
}

/** Every name that the caller answers to. */
export function namesOf({ caller, alias, taskName }: Names): string[] {
  return [caller, alias, taskName].filter((name) => name !== undefined);
}

/** A field's value as text, if it is a string, a number or a switch. */
export function tagField(fields: JsonObject | undefined, name: string): string | undefined {
  const value = fields && Object.hasOwn(fields, name) ? fields[name] : undefined;
  return ["string", "number", "boolean"].includes(typeof value) ? String(value) : undefined;
}

function readFields(header: string): JsonObject | undefined {
  const value = parseJson(header) ?? parseLenientJson(header);
  return isObject(value) ? value : undefined;
}

function parseLenientJson(header: string): unknown {
  try {
    // JSON5 writes a warning to the console for each line or paragraph separator.
    return JSON5.parse(header.replace(/[\u2028\u2029]/g, " "));
  } catch {
    return undefined;
  }
}
