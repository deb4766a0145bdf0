import fc from "fast-check";
import { expect, it } from "vitest";
import { nameInWords, sizeInWords } from "../../../functions/reaper/search/values/index.js";
import { DAY, NOW, ofDescription, ofQuery, ofSource, wrapped } from "./fixtures.js";

const check = (property, numRuns = 300) => fc.assert(property, { seed: 20261224, numRuns });

const KEYS =
  `query bool should must_not filter range gte to format time_zone term terms match wildcard regexp value fuzziness
  query_string simple_query_string wrapper aggs filters sources order date_histogram fixed_interval field fields size from
  script source params query_vector a users.ana __proto__ toString`.split(/\s+/);
const PIECES = [
  ...`"'\\()[]{}:*?~/^-+<=,|. 1a`,
  " TO ",
  " AND ",
  "now",
  "-1d",
  "2026-03-01",
  "from ",
  " in ",
  "doc[",
  "/*",
];
const text = fc.array(fc.constantFrom(...PIECES), { maxLength: 10 }).map((pieces) => pieces.join(""));
const { source } = fc.letrec((tie) => ({
  source: fc.dictionary(fc.constantFrom(...KEYS), tie("value"), { maxKeys: 4 }),
  value: fc.oneof(
    { maxDepth: 5 },
    fc.oneof(text, fc.integer(), fc.constantFrom(null, true, 1e308)),
    tie("source"),
    tie("source"),
    fc.array(tie("value"), { maxLength: 3 }),
  ),
}));

function expectSound(values) {
  if (!values) return;
  expect(JSON.stringify([...values.sizes, ...values.names]).length).toBeLessThan(8000);
  for (const [key, size] of values.sizes) {
    expect(size).toBeGreaterThan(0);
    expect(sizeInWords(key, size)).toMatch(/^\P{Cc}{1,256}$/u);
  }
  for (const [key, name] of values.names) expect(nameInWords(key, name)).toMatch(/^\P{Cc}{1,256}$/u);
}

const ofText = (query) => [
  ofQuery({ query_string: { query } }),
  ofQuery({ simple_query_string: { query } }),
  ofQuery({ regexp: { a: query } }),
  ofQuery({ range: { a: { gte: query } } }),
  ofQuery({ script: { script: { source: query } } }),
  ofSource({}, { indices: query, after: `, routing[${query}]` }),
  ofDescription(`indices[a], ${query}`, "eql"),
];

it("gives small and sound values, or none, for any source and any text", () => {
  check(
    fc.property(source, text, (json, opaqueId) => expectSound(ofSource(json, { opaqueId }))),
    1500,
  );
  check(fc.property(text, (query) => ofText(query).forEach(expectSound)));
});

// No stopwatch: at this size, quadratic work is some 10^10 steps for each input, and the test would time out.
it.each(PIECES)("gets through 190,000 characters of %j", (piece) => {
  ofText(piece.repeat(190_000 / piece.length)).forEach(expectSound);
});

it("gives the same values whatever the order of keys", () => {
  const reversed = (value) => {
    if (Array.isArray(value)) return value.map(reversed);
    if (typeof value !== "object" || value === null) return value;
    return Object.fromEntries(
      Object.entries(value)
        .map(([key, item]) => [key, reversed(item)])
        .reverse(),
    );
  };
  check(
    fc.property(source, (json) => void expect(ofSource(reversed(json))).toEqual(ofSource(json))),
    1000,
  );
});

const iso = (ms) => new Date(ms).toISOString();
const SPELLINGS = [
  (from, to) => ({ range: { t: { gte: iso(from), lte: iso(to) } } }),
  (from, to) => ({ range: { t: { from, to, include_lower: false, include_upper: true } } }),
  (from, to) => ({ range: { t: { gt: from * 1000, lt: to * 1000 } } }),
  (from, to) => ({ range: { t: { gte: from / 1000, lte: `${to / 1000}`, format: "epoch_second" } } }),
  (from, to) => ({ range: { t: { from: iso(from).replace("T", " ").slice(0, -1), to: iso(to) } } }),
  (from, to) => ({ range: { t: { gte: `now-${(NOW - from) / 1000}s`, lt: `${iso(from)}||+${(to - from) / 1000}s` } } }),
  (from, to) => ({ query_string: { query: `t:[${iso(from)} TO ${iso(to)}]` } }),
  (from, to) => wrapped({ bool: { must: [{ range: { t: { gte: from } } }, { range: { t: { lte: to } } }] } }),
];
const ms = fc.integer({ min: 1, max: (1000 * DAY) / 1000 }).map((seconds) => seconds * 1000);

it("gives every spelling of a range the same width, wherever the range lies", () =>
  check(
    fc.property(ms, ms, (ago, width) => {
      for (const spell of SPELLINGS)
        expect(ofQuery(spell(NOW - ago - width, NOW - ago)).sizes.get("time:t")).toBe(width);
    }),
    100,
  ));

it("never makes a wider range smaller, however it is rounded", () => {
  const hours = fc.nat(50_000);
  const rounding = fc.constantFrom("", "/h", "/d", "/w", "/M", "/y");
  const zone = fc.constantFrom("Z", "+05:30", "America/New_York");
  check(
    fc.property(hours, hours, rounding, zone, (some, more, unit, time_zone) => {
      const widthOf = (back) =>
        ofQuery({ range: { t: { gte: `now-${back}h${unit}`, time_zone } } }).sizes.get("time:t") ?? 0;
      expect(widthOf(some + more)).toBeGreaterThanOrEqual(widthOf(some));
    }),
  );
});

it("understands the longest list of ids that a server takes", () => {
  const ids = Array.from({ length: 65_536 }, (_, n) => `customer-${n}`);
  expect(ofQuery({ terms: { id: ids } }).sizes.get("list:id")).toBe(65_536);
});

it.each([
  ["too long", () => ofQuery({ match: { a: "x".repeat(3_000_000) } })],
  ["too deep", () => ofSource(`${'{"a":'.repeat(50_000)}1${"}".repeat(50_000)}`)],
  ["too deep in lists", () => ofSource(`{"a":${"[".repeat(50_000)}${"]".repeat(50_000)}}`)],
  ["too deep in aggregations", () => ofSource(`${'{"aggs":{"a":'.repeat(9000)}{}${"}}".repeat(9000)}`)],
  ["of too many parts", () => ofSource({ a: Array(400_000).fill(1) })],
  [
    "of too many fields",
    () => ofQuery({ bool: { filter: Array.from({ length: 900 }, (_, n) => ({ term: { [`f${n}`]: 1 } })) } }),
  ],
  ["not JSON", () => ofSource("{query}")],
  ["wrapped but not JSON", () => ofQuery({ wrapper: { query: "LS0tCg==" } })],
  ["not shown", () => ofSource("")],
  ["of a point in time", () => ofSource({ pit: { id: "x" } }, { indices: "" })],
  ["a scroll page", () => ofDescription("scrollId[x], scroll[1m]", "scroll")],
])("gives no values for a query that is %s", (_, read) => expect(read()).toBeUndefined());
