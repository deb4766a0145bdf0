import { describe, expect, it } from "vitest";
import { nameInWords, sizeInWords } from "../../../functions/reaper/search/values/index.js";
import { DAY, described, differingNames, namesOf, ofDescription, ofQuery, ofSource, wrapped } from "./fixtures.js";

const term = (field, value) => ({ term: { [field]: { value } } });
const all = (...filter) => ({ bool: { filter } });

it.each([
  all(term("tenant", "acme"), term("request", "r1")),
  all({ match_phrase: { tenant: { query: "acme", slop: 0 } } }, { match: { request: "r1" } }),
  all({ terms: { tenant: ["acme"] } }, { bool: { must_not: [term("tenant", "test")] } }),
  { query_string: { query: 'tenant:"acme" AND request:r1' } },
  wrapped(term("tenant", "acme")),
])("gives the tenant a name of its own in %j", (query) =>
  expect(ofQuery(query).names.get("value:tenant")).toBe("acme"),
);

it("names a list by its members, in any order, and a long value by all of it", () => {
  const nameOf = (ids) => ofQuery({ terms: { id: ids } }).names.get("value:id");
  expect(nameOf([1, 2, 3])).toBe(nameOf([3, 1, 2]));
  expect(nameOf([1, 4])).not.toBe(nameOf([2, 3]));
  expect(nameOf([`${"x".repeat(500)}a`])).not.toBe(nameOf([`${"x".repeat(500)}b`]));
});

it.each([
  [", routing[acme]", "acme"],
  [", routing[acme], preference[1773835200]", "acme"],
  [", routing[a[1]]", "a[1]"],
  [", preference[1773835200]", undefined],
])("reads the routing in %j", (after, routing) => expect(ofSource({}, { after }).names.get("routing:")).toBe(routing));

it.each([" | ", ","])("reads the routing of each search of an msearch joined by %j", (joint) => {
  const searches = [described({}, "a", ", routing[acme]"), described({}, "a")];
  expect(ofDescription(`requests[2]: ${searches.join(joint)}`, "msearch").names.get("routing:")).toBe("acme");
});

it.each([
  ["api", { "caller:": "api" }],
  [
    '{"service":"api","team":"a","clientTimestamp":5,"o":{"n":1}}',
    { "caller:": "api", "tag:team": "a", "tag:o.n": "1" },
  ],
  ['{"team":"a","clientTimestamp":5}', { "tag:team": "a" }],
  [
    "0a1b;kibana:application:dashboards:;dashboard:dashboards:sales;lens:lnsXY:p7",
    {
      "caller:": "kibana:dashboards",
      "kibana:application": "dashboards:",
      "kibana:dashboard": "dashboards:sales",
      "kibana:lens": "lnsXY:p7",
    },
  ],
  ["etl/acme/0123456789abcdef", { "caller:": "etl/acme/0123456789abcdef", "caller:1": "etl", "caller:2": "acme" }],
])("reads the names of the header %s", (opaqueId, names) =>
  expect(namesOf(ofSource({}, { opaqueId }))).toEqual({ ...names, "indices:": "logs-*" }),
);

describe("a form", () => {
  it.each([
    ["logs-2026.03.17", "logs-2026.03.18,logs-2026.03.19", true],
    ["jaeger-span-2026-02-28", "jaeger-span-2026-03-01", true],
    ["logs-20260228", "logs-20260301", true],
    ["graylog_7", "graylog_8,graylog_12", true],
    [".ds-logs-2026.03.01-000004", ".ds-logs-2026.03.09-000005", true],
    ["<logs-{now/d}>", "<logs-{now/d}>,<logs-{now-1d/d}>", true],
    ["logs-2026.03.17", "audit-2026.03.17", false],
    ["logs-2026.03.17", "logs-2026.03.*", false],
    ["logs-2026.03.17", "logs-2026.03", false],
    ["tenant_7", "tenant_8", false],
    ["tenant-2026", "tenant-2027", false],
    ["logs", "eu:logs", false],
  ])("over %s and %s is the same: %s", (a, b, same) =>
    expect(ofSource({}, { indices: a }).form === ofSource({}, { indices: b }).form).toBe(same),
  );

  const script = (source) => ({ script: { script: { source } } });
  it.each([
    [term("a", 1), term("b", 1)],
    [term("host.name", 1), term("host.ip", 1)],
    [term("geo.city", 1), term("geo.country", 1)],
    [term("hash.sha1", 1), term("hash.sha256", 1)],
    [term("users.name", 1), term("users.id", 1)],
    [term("a", 1), { match: { a: 1 } }],
    [all(term("a", 1)), { bool: { must_not: [term("a", 1)] } }],
    [{ query_string: { query: "*" } }, { query_string: { query: "tenant:a" } }],
    [wrapped(term("a", 1)), wrapped(term("b", 1))],
    [script("doc['a'].value > 1"), script("doc['b'].value > 1")],
  ])("of %j is not that of %j", (a, b) => expect(ofQuery(a).form).not.toBe(ofQuery(b).form));

  it.each([
    [(user) => ({ wildcard: { [`share_names.${user}`]: "*a*" } }), "ana", "ben.ng"],
    [(user) => all({ exists: { field: `seen.${user}.date` } }, term("owner", user)), "ana", "ben"],
    [
      (user) => ({ multi_match: { query: "a", fields: [`notes.${user}^2.0`] } }),
      "ana@example.com",
      "ben.ng@example.org",
    ],
    [(user) => ({ range: { [`score.${user}`]: { gte: 1, lt: 5 } } }), "u17", "u18"],
  ])("stays the same when the user in a field's name changes (%#)", (query, one, other) => {
    const [a, b] = [one, other].map((user) => ofQuery(query(user)));
    expect([b.form, b.sizes]).toEqual([a.form, a.sizes]);
    expect(differingNames(a, b)).toContainEqual(expect.stringMatching(/^field:/));
    const words = [
      ...[...a.sizes].map((size) => sizeInWords(...size)),
      ...[...a.names.keys()].map((key) => nameInWords(key)),
    ];
    expect(words.join()).not.toContain(one);
  });
});

it.each([
  [sizeInWords("time:@timestamp", 21.9 * DAY), "range on @timestamp of 21d or more"],
  [sizeInWords("time#3fa9c1:t", 1.5 * DAY), "range on t of 36h or more"],
  [sizeInWords("span:price", Infinity), "open range on price"],
  [sizeInWords("leading/may:title", 8), "leading wildcards on title: 8 or more"],
  [sizeInWords("count:size in terms on user", 50_000), "size in terms on user of 50000 or more"],
  [nameInWords("value:tenant", undefined), "one value of tenant"],
  [nameInWords("value:tenant", "acme"), 'value of tenant "acme"'],
  [nameInWords("value:a\nb", "\u001b"), 'value of a\\u{a}b "\\u{1b}"'],
])("says %s", (words, expected) => expect(words).toBe(expected));
