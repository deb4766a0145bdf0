import type { JsonObject } from "../../functions/reaper/index.js";

/** How much of the text on either side of a line, within the same line of the file, may hold its time. */
const AROUND = 2048;
/** A time with no zone could be anyone's, and is left out. */
const TIME =
  /"__REALTIME_TIMESTAMP"\s*:\s*"(\d{13})\d{3}"|(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d))/;
const NUMBERS = ["limitMs", "ageMs", "heldMs", "heapPercent", "waitMs", "costMs", "seconds"];

/** The object at this place of a log's text, with what the log knows of it and in the types that the reaper wrote. */
export function withLogFields(value: JsonObject, text: string, place: { start: number; end: number }): JsonObject {
  if (typeof (value.ageMs ?? value.seconds) === "string") return fromInsights(value);
  if (value.timestamp !== undefined || value.time !== undefined) return value;
  if ("@timestamp" in value) return fromInsights(value);
  // `reap --watch --json` of earlier releases wrote no time, but `kubectl logs --timestamps` and journald add one.
  const before = text.slice(Math.max(0, place.start - AROUND), place.start);
  const after = text.slice(place.end, place.end + AROUND).split("\n", 1)[0];
  const [, epochMs, time] = TIME.exec(`${before.slice(before.lastIndexOf("\n") + 1)} ${after}`) ?? [];
  return { ...value, time: epochMs ? new Date(Number(epochMs)).toISOString() : time };
}

/** Logs Insights exports chosen fields as text, a list as `indices.0` and so on, and its own time in UTC with no zone. */
function fromInsights(row: JsonObject): JsonObject {
  const indices = Object.keys(row).flatMap((key) => (key.startsWith("indices.") ? [row[key]] : []));
  return {
    indices,
    time: String(row["@timestamp"]).replace(/^(\S+) ([\d:.]+)$/, "$1T$2Z"),
    ...row,
    ...Object.fromEntries(NUMBERS.flatMap((key) => (row[key] ? [[key, Number(row[key])]] : []))),
    export: /^(?:1|true)$/.test(String(row.export)),
  };
}
