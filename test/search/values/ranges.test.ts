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
  [{ gte: "now/M-1M", lt: "now/M", time_zone: "+02:00" }, 28 * DAY],
  [{ gte: "now/M", lt: "now/M+1M", time_zone: "+02:00" }, 31 * DAY],
  [{ gte: "2026-01-01", lte: "2026-02-10||/M-1M" }, 28 * DAY],
  [{ gte: "now-14d", time_zone: "America/New_York" }, 14 * DAY - HOUR],
  [{ gte: "now-336h", time_zone: "America/New_York" }, 14 * DAY],
  [{ gte: "2025-10-26T00:30:00Z||/h", lte: "2025-10-26T00:30:00Z||/h", time_zone: "Europe/Oslo" }, HOUR],
  [{ gte: "2025-10-26T02:30:00", lt: "2025-10-26T03:00:00", time_zone: "Europe/Oslo" }, 1.5 * HOUR],
  [{ gte: "1/3/2026", lt: "11/3/2026", format: "d/M/yyyy" }, 10 * DAY],
  [{ gte: "3/1/2026", lt: "13/3/2026", format: "M/d/yyyy||d/M/yyyy" }, 12 * DAY],
  [{ gte: "18.3.26 9:30", format: "d.M.yy H:mm" }, 2.5 * HOUR],
  [{ gte: "18/Mar/2026:13:00:00 +0200", format: "dd/MMM/yyyy:HH:mm:ss Z" }, HOUR],
  [{ gte: "2026-03-18 at 11", format: "yyyy-MM-dd 'at' HH" }, HOUR],
  [{ gte: "now+1d" }, undefined],
  [{ gte: 20251231, lt: 20260101 }, DAY],
  [{ gte: "20251231", lte: "20251231" }, DAY],
  [{ gte: 2025123123, lt: 2026010100 }, HOUR],
  [{ from: 202512312345, to: "202601010000", include_upper: false }, 15 * MINUTE],
  [{ gte: 20251231234500, lte: 20260101000000 }, 15 * MINUTE],
  [{ gte: "20251231234500000", lt: "20260101000000250" }, 15 * MINUTE + 250],
  [{ gte: Number("20251231234500000"), lte: Number("20251231235959999") }, 15 * MINUTE],
  [{ gte: 20251231234500, lt: 20251231240000 }, 15 * MINUTE],
  [{ gte: 20251231234500, lte: 20251231999999 }, 15 * MINUTE],
  [{ gte: 20251231, lt: 20251231001500 }, 15 * MINUTE],
  [{ gte: "20260318124500", lte: "now", time_zone: "+01:00" }, 15 * MINUTE],
  [{ gte: "20260301||-1d", lt: "20260302" }, 2 * DAY],
  [{ gte: 20260316120000 }, 1.5 * DAY],
  [{ gte: 20260316120000, lte: 99991231235959 }, 1.5 * DAY],
  [{ lt: 20260316 }, Infinity],
  [{ gte: 2026031800, lt: 2026031810, format: "epoch_second" }, 10_000],
  [{ gte: 2026031800000, lt: 2026031810000 }, 10_000],
])("measures %j as %d ms", (body, ms) => expect(widthOf(range(body))).toBe(ms));

it.each([
  [{ gte: 100, lt: 300 }, 200],
  [{ from: "0.5", to: "0.75" }, 0.25],
  [{ from: 500, to: null }, Infinity],
  [{ gte: 20260301, lt: 20260350 }, 49],
  [{ gte: 20260301300000, lt: 20260301900000 }, 600_000],
  [{ gte: NOW / 1000 - 60, lt: NOW / 1000 }, 60],
  [{ lte: 99999999 }, Infinity],
  [{ gte: "10.0.0.0", lt: "10.0.1.0" }, 256],
])("measures the numbers %j as %d", (body, width) => expect(widthOf(range(body), "span:t")).toBe(width));

it.each([
  ["t:[now-1h TO now]", HOUR],
  ["t:{2026-03-17T12:00:00Z TO *}", DAY],
  ['a:b AND t:["2026-03-17 12:00:00.000" TO "2026-03-17 13:00:00.000"]', HOUR],
  ["t:>=now-7d", 7 * DAY],
  ["t:[20251231234500 TO 20260101000000]", 15 * MINUTE],
  ["t:>=202512312345 AND t:<202601010000", 15 * MINUTE],
  ["t:>=20260318114500 AND t:<now", 15 * MINUTE],
  ["t:(>=now-3d AND <now-1d)", 2 * DAY],
  [String.raw`t:>=2026-03-18T11\:00\:00Z`, HOUR],
])("measures the typed range %s", (query, ms) => expect(widthOf({ query_string: { query } })).toBe(ms));

it("takes the overlap of ranges that must all hold", () => {
  const kibana = { bool: { should: [range({ lte: "now-1h" })], minimum_should_match: "1" } };
  expect(widthOf({ bool: { filter: [range({ gte: "now-30d" }), kibana], must: [range({ gte: "now-3h" })] } })).toBe(
    2 * HOUR,
  );
});

it("reads digits as plain numbers if another clause has an end that is no time", () =>
  expect(widthOf({ bool: { filter: [range({ gte: 20260301 }), range({ lt: 20260350 })] } }, "span:t")).toBe(49));

it("does not guess how wide a range is from recent digits to now, which depends on their zone", () =>
  expect(ofQuery(range({ gte: 20260318034500 }))).toBeUndefined());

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

it.each([
  ["2026/060", "yyyy/DDD"],
  ["1/13/2026", "d/M/yyyy"],
  [`${"1".repeat(90)}x2026`, `${"dM".repeat(30)}yyyy`],
])("does not guess at %s in the format %s", (gte, format) => expect(ofQuery(range({ gte, format }))).toBeUndefined());

it("needs the search's start only for a range that reaches to now", () => {
  expect(ofQuery(range({ gte: NOW - DAY }), { startMs: undefined })).toBeUndefined();
  expect(ofQuery(range({ gte: NOW - DAY, lt: NOW }), { startMs: undefined }).sizes.get("time:t")).toBe(DAY);
});
