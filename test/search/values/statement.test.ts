import { expect, it } from "vitest";
import { DAY, HOUR, namesOf, ofDescription, sizesOf } from "./fixtures.js";

it.each([
  [
    "sql",
    `SELECT a FROM "logs-*" WHERE "t" > NOW() - INTERVAL 30 DAYS AND tenant = 'acme' LIMIT 500`,
    { "time:t": 30 * DAY, "hits:": 500 },
  ],
  [
    "sql",
    "select a from logs where t between '2026-03-01T00:00:00Z' and '2026-03-02T00:00:00Z' and tenant='acme'",
    { "time:t": DAY },
  ],
  [
    "sql",
    "SELECT a FROM logs WHERE m LIKE '%x%' AND id IN (1, 2, 3) AND tenant = 'acme'",
    { "leading:m": 1, "list:id": 3 },
  ],
  [
    "esql",
    'FROM logs-2026.03.17, logs-2026.03.18 | WHERE t >= NOW() - 2 hours AND tenant == "acme"',
    { "time:t": 2 * HOUR, "indices:": 2 },
  ],
  [
    "ppl",
    "PPL [queryId=7]: source=logs | where tenant = 'acme' and n > 5 | head 90",
    { "span:n": Infinity, "hits:": 90 },
  ],
  ["eql", 'indices[logs], process where tenant == "acme" and name : "*.exe"', { "leading:name": 1 }],
])("reads the %s statement %s", (kind, text, sizes) => {
  const values = ofDescription(text, kind);
  expect(sizesOf(values)).toMatchObject(sizes);
  expect(namesOf(values)).toMatchObject({ "value:tenant": "acme" });
});

it.each([
  ["SELECT a FROM t WHERE b IN (1, 2) AND c = 'it''s'", "select a from t where b in (-3.5) and c = 'x'", true],
  ["FROM logs-2026.03.17 | LIMIT 5", "FROM logs-2026.03.18 | LIMIT 9", true],
  ['SELECT a FROM "logs-*"', 'SELECT a FROM "audit-*"', false],
  ['SELECT "a" FROM t', 'SELECT "b" FROM t', false],
  ["FROM tenant-1 | LIMIT 5", "FROM tenant-2 | LIMIT 5", false],
])("puts %s and %s in one series: %s", (a, b, same) =>
  expect(ofDescription(a, "sql").series === ofDescription(b, "sql").series).toBe(same),
);

it("does not understand a statement that names no index, such as the next page of a cursor", () => {
  expect(ofDescription("SQL cursor", "sql")).toBeUndefined();
});
