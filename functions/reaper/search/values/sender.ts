import { isObject, type JsonObject } from "../../json.js";
import { kibanaNames } from "../kibana.js";
import { readTag, tagField } from "../tag.js";
import { MAX_HEADER_CHARACTERS, NotUnderstood } from "./bounds.js";
import { isScalar } from "./clauses.js";
import { keyOf } from "./keys.js";
import type { Tally } from "./tally.js";

const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[\da-f]{16,}/gi;
const MAX_PARTS = 8;
const MAX_DEPTH = 4;

/** The names in an `X-Opaque-Id` header. */
export function readSender(tally: Tally, opaqueId: string | undefined): void {
  if (opaqueId && opaqueId.length > MAX_HEADER_CHARACTERS) throw new NotUnderstood();
  const tag = readTag(opaqueId);
  if (!tag || !opaqueId) return;
  const { caller, fields } = tag;
  // Without a service, the caller of a JSON header is all of it, with its timestamp.
  if (!fields || tagField(fields, "service")?.trim()) tally.addName(keyOf("caller"), caller);
  if (fields) readFields(tally, fields, "", 0);
  else if (kibanaNames(opaqueId.trim())) readContexts(tally, opaqueId.trim());
  else readParts(tally, caller);
}

function readFields(tally: Tally, fields: JsonObject, path: string, depth: number): void {
  if (depth > MAX_DEPTH) throw new NotUnderstood();
  for (const [name, value] of Object.entries(fields)) {
    if (depth === 0 && (name === "clientTimestamp" || name === "service")) continue;
    for (const item of [value].flat()) {
      if (isScalar(item)) tally.addName(keyOf("tag", path + name), item);
      else readFields(tally, isObject(item) ? item : { item }, `${path}${name}.`, depth + 1);
    }
  }
}

/** After its request id, Kibana lists the application, the dashboard and the panel, each as `type:name:id`. */
function readContexts(tally: Tally, header: string): void {
  for (const context of header.replace(/^[^;]*;kibana:/, "").split(";")) {
    const [type = "", ...rest] = context.split(":");
    tally.addName(keyOf("kibana", type), rest.join(":"));
  }
}

/** `reports/acme/<request id>` differs in every search, and its parts show what stays the same. */
function readParts(tally: Tally, caller: string): void {
  const parts = caller.replace(UUID, ";").split(/[\s;,:/|&#]|-(?=\d+$)/);
  if (parts.length === 1) return;
  for (const [at, part] of parts.filter(Boolean).entries())
    tally.addName(keyOf("caller", String(Math.min(at + 1, MAX_PARTS))), part);
}
