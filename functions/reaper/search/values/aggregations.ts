import { isObject, type JsonObject } from "../../json.js";
import { without } from "./clauses.js";
import { UNIT_MS } from "./dates.js";
import { distinct } from "./digest.js";
import { type Place, type Reading, type Walk, within } from "./reading.js";

const INTERVALS = ["fixed_interval", "calendar_interval", "interval"];
/** These follow the range, or refer to other aggregations by their names. */
const UNSTEADY = [
  ...INTERVALS,
  "extended_bounds",
  "hard_bounds",
  "offset",
  "after",
  "buckets_path",
  "other_bucket_key",
];
const CALENDAR_UNITS = new Map(
  Object.entries({ second: "s", minute: "m", hour: "h", day: "d", week: "w", month: "M", quarter: "q", year: "y" }),
);

/** Aggregations by name, or the sources of a `composite`. Their names are the caller's own, and say nothing of cost. */
export function readAggregations(reading: Reading, byName: JsonObject, place: Place, walk: Walk): string {
  const aggregations = Object.values(byName);
  reading.budget.spend(4 * aggregations.length);
  reading.size("list", "aggregations", aggregations.length);
  const forms = aggregations.map((aggregation) => {
    if (!isObject(aggregation)) return "?";
    const members = Object.entries(without(aggregation, "meta")).map(([type, body]) => {
      const isQuery = type === "filter" || type === "aggs" || type === "aggregations";
      if (isQuery || !isObject(body)) return walk(reading, { [type]: body }, within(place, "", "may"));
      return `${type}:${readBody(reading, type, body, place, walk)}`;
    });
    return `{${distinct(members)}}`;
  });
  return `[${distinct(forms)}]`;
}

function readBody(reading: Reading, type: string, body: JsonObject, outer: Place, walk: Walk): string {
  const field = typeof body.field === "string" ? reading.field(body.field, outer) : "";
  const place = within(outer, reading.field(type, outer) + (field && ` on ${field}`), "may");
  const interval = intervalOf(INTERVALS.map((key) => body[key]).find((value) => value !== undefined));
  if (interval) reading.histogram(field, interval);
  const { filters, sources, ranges, order, sort } = body;
  const forms = [
    walk(reading, without(body, ...UNSTEADY, "filters", "sources", "ranges", "order", "sort"), place),
    walk(reading, { filters: isObject(filters) ? Object.values(filters) : (filters ?? []) }, place),
    distinct(listOf(sources).map((source) => walk(reading, { aggs: source }, place))),
    distinct(listOf(order).map(orderForm)),
    type === "bucket_sort" ? "" : walk(reading, { sort: sort ?? [] }, place),
  ];
  reading.size("list", `ranges in ${place.owner}`, listOf(ranges).length);
  return forms.join(";");
}

function listOf(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : value === undefined ? [] : [value];
}

/** Buckets are ordered by `_count`, by `_key`, or by an aggregation under them, whose name is left out. */
function orderForm(order: unknown): string {
  if (!isObject(order)) return typeof order === "string" ? order : "?";
  return distinct(
    Object.entries(order).map(([by, way]) => `${/^_(?:count|key)$/.test(by) ? by : "?"}:${way === "asc"}`),
  );
}

/** In milliseconds for dates. */
function intervalOf(written: unknown): number | undefined {
  if (typeof written !== "string") return typeof written === "number" ? written : undefined;
  const [, amount, unit = ""] = /^([\d.]{0,20})(ms|[smhdwMqy]|)$/.exec(CALENDAR_UNITS.get(written) ?? written) ?? [];
  const unitMs = unit === "q" ? 3 * (UNIT_MS.M ?? 0) : (UNIT_MS[unit] ?? 1);
  return amount === undefined ? undefined : Number(amount || 1) * unitMs;
}
