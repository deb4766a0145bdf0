import { expect, it } from "vitest";
import { DAY, HOUR, MINUTE, NOW, namesOf, ofQuery, sizesOf } from "./fixtures.js";

const widthOf = (query, key = "time:t") => ofQuery(query).sizes.get(key);
const range = (body, field = "t") => ({ range: { [field]: body } });

it.each([
  [{ gte: "2026-03-18T11:45:00.000Z", lte: "2026-03-18T12:00:00.000Z" }, 15 * MINUTE],
  [{ from: "2026-03-18T13:00:00+02:00", to: null, include_lower: true, include_upper: true }, HOUR],
  [{ from: null, to: "now" }, Infinity],
  [{ gt: NOW - DAY, lt: NOW }, DAY],
  [{ gte: String(NOW - DAY), format: "epoch_millis" }, DAY],
  [{ gte: 0, lte: NOW }, NOW],
  [{ from: (NOW - HOUR) * 1000, to: NOW * 1000 }, HOUR],
  [{ gte: NOW / 1000 - 60, lte: NOW / 1000, format: "epoch_second" }, MINUTE],
  [{ from: "2026-01-02 03:04:05.000", to: "2026-01-02 03:09:05.000", format: "yyyy-MM-dd HH:mm:ss.SSS" }, 5 * MINUTE],
  [{ gte: "2026-03-18T11:59:59.123456789Z" }, 877],
  [{ gte: "2026-03-01", lte: "2026-03-01" }, DAY],
  [{ gte: "01/03/2026", lt: "11/03/2026", format: "dd/MM/yyyy||yyyy" }, 10 * DAY],
  [{ gte: "20260301", lt: 20260303, format: "basic_date" }, 2 * DAY],
  [{ gte: "now-15m" }, 15 * MINUTE],
  [{ gte: "now-1d/d", lte: "now/d" }, 2 * DAY],
  [{ gt: "now-2d/d", lt: "now/d" }, DAY],
  [{ from: "now-2d/d", to: "now/d", include_lower: false, include_upper: false }, DAY],
  [{ gte: "now/w" }, 2.5 * DAY],
  [{ gte: "now-1M/M", lt: "now/M" }, 28 * DAY],
  [{ gte: "now-1y" }, 365 * DAY],
  [{ gte: "2026-03-31||-1M", lt: "2026-03-01||+1h" }, 25 * HOUR],
  [{ gte: `${NOW}||-2h` }, 2 * HOUR],
  [{ gte: "now/d", time_zone: "-05:00" }, 7 * HOUR],
  [{ gte: "2026-03-18T17:15:00", time_zone: "Asia/Kolkata" }, 15 * MINUTE],
  [{ gte: "now+1d" }, undefined],
])("measures %j as %d ms", (body, ms) => expect(widthOf(range(body))).toBe(ms));

it.each([
  [{ gte: 100, lt: 300 }, 200],
  [{ from: "0.5", to: "0.75" }, 0.25],
  [{ from: 500, to: null }, Infinity],
  [{ gte: "10.0.0.0", lt: "10.0.1.0" }, 256],
])("measures the numbers %j as %d", (body, width) => expect(widthOf(range(body), "span:t")).toBe(width));

it.each([
  ["t:[now-1h TO now]", HOUR],
  ["t:{2026-03-17T12:00:00Z TO *}", DAY],
  ['a:b AND t:["2026-03-17 12:00:00.000" TO "2026-03-17 13:00:00.000"]', HOUR],
  ["t:>=now-7d", 7 * DAY],
  ["t:(>=now-3d AND <now-1d)", 2 * DAY],
  [String.raw`t:>=2026-03-18T11\:00\:00Z`, HOUR],
])("measures the typed range %s", (query, ms) => expect(widthOf({ query_string: { query } })).toBe(ms));

it("takes the overlap of ranges that must all hold", () => {
  const kibana = { bool: { should: [range({ lte: "now-1h" })], minimum_should_match: "1" } };
  expect(widthOf({ bool: { filter: [range({ gte: "now-30d" }), kibana], must: [range({ gte: "now-3h" })] } })).toBe(
    2 * HOUR,
  );
});

it("does not let an optional or excluded range narrow or widen the search", () => {
  const should = [range({ gte: "now-1h" }), range({ gte: "now-2h" })];
  const values = ofQuery({ bool: { filter: [range({ gte: "now-1d" })], should, must_not: [range({ lt: "now-9d" })] } });
  expect(sizesOf(values)).toMatchObject({ "time:t": DAY, "time/may:t": 3 * HOUR });
  expect(namesOf(values)).toMatchObject({ "excluded/not:t": "Infinity" });
});

it.each([{ gte: "yesterday" }, { gte: "now-1x" }, { gte: "a", lt: "b" }, { gte: "now/d", time_zone: "Mars/Base" }])(
  "does not understand %j",
  (body) => expect(ofQuery(range(body))).toBeUndefined(),
);

it("needs the search's start only for a range that reaches to now", () => {
  expect(ofQuery(range({ gte: NOW - DAY }), { startMs: undefined })).toBeUndefined();
  expect(ofQuery(range({ gte: NOW - DAY, lt: NOW }), { startMs: undefined }).sizes.get("time:t")).toBe(DAY);
});
