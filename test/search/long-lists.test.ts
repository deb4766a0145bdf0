import { expect, it } from "vitest";
import { describe as describeSearch } from "../../functions/reaper/search/described.js";
import { fingerprint } from "../../functions/reaper/search/fingerprint.js";
import { described, NOW, namesOf } from "./values/fixtures.js";

const SEARCH = { kind: "search", top: { opaqueId: undefined, startMs: NOW } };
const read = (source) => describeSearch(SEARCH, described(source), { withValues: true, logQueries: true });
const listOf = (length, value = (n) => `user-${n}`) => Array.from({ length }, (_, n) => value(n));
const terms = (user) => ({ terms: { user, boost: 1 } });
const filtered = (...filter) => ({ query: { bool: { filter } }, size: 10 });
const listSizes = ({ values }) =>
  [...values.sizes].filter(([key]) => /^list.*(?:user|_id)/.test(key)).map(([, size]) => size);

it.each([9999, 10_000, 10_001, 10_100, 10_101, 400_000])("reads the length of a list of %i terms", (length) => {
  expect(listSizes(read(filtered(terms(listOf(length)))))).toEqual([length]);
});

it.each([
  ["numbers", (n) => -1.5e-7 * n],
  ["texts that look like the query around them", (n) => `${n}"],"terms":{"a":[\\`],
  ["empty texts", () => ""],
])("counts a long list of %s", (_, value) => {
  expect(listSizes(read(filtered(terms(listOf(350_000, value)))))).toEqual([350_000]);
});

it("reads several long lists, and what stands between them", () => {
  const ids = { ids: { values: listOf(300_000) } };
  const found = read(filtered(terms(listOf(200_000)), { term: { tenant: { value: "acme" } } }, ids));
  expect(listSizes(found)).toEqual([200_000, 300_000]);
  expect(Object.values(namesOf(found.values))).toContain("acme");
});

it("gives a long list the fingerprint, the shape and the form of a short one, and logs its real values", () => {
  const [long, short] = [400_000, 3].map((length) => filtered(terms(listOf(length))));
  const [ofLong, ofShort] = [long, short].map(read);
  expect(ofLong.details).toMatchObject({
    fingerprint: fingerprint([JSON.stringify(long)]),
    shape: ofShort.details.shape,
  });
  expect(ofLong.values.form).toBe(ofShort.values.form);
  expect(ofLong.details.query).toContain('["user-0","user-1",');
});

it("names two long lists alike only if they are the same", () => {
  const named = (last) => namesOf(read(filtered(terms([...listOf(20_000), last]))).values);
  expect(named("a")).toEqual(named("a"));
  expect(named("a")).not.toEqual(named("b"));
});

it("does not take a caller's text for the length of a list", () => {
  expect(listSizes(read(filtered(terms(["400000 values #0123456789ab"]))))).toEqual([1]);
});

it("has no values for a search whose long list is a script's parameter", () => {
  const script = { source: "params.ids.allowed.contains(1)", params: { ids: { allowed: listOf(12_000) } } };
  expect(read(filtered({ script: { script } })).values).toBeUndefined();
});

it("keeps the fingerprint of a long list on a field called path", () => {
  const source = filtered({ terms: { path: listOf(12_000) } });
  expect(read(source).details.fingerprint).toBe(fingerprint([JSON.stringify(source)]));
});
