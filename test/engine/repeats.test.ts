import { expect, it } from "vitest";
import { Repeats } from "../../functions/reaper/engine/judges/repeats.js";
import { PROOF_MS, TRIAL_MS } from "../../functions/reaper/engine/timing.js";
import { CHEAP, formOf, PROOF, valuesOf } from "./fixtures.js";

const [AT_SIGHT, HALF, WHOLE] = [0, 500, 1000];
const times = (count, make = PROOF) => Array.from({ length: count }, (_, n) => (make.call ? make(n) : make));
const TWO = times(2);
const named = (key, value, entry = PROOF) => ({ ...entry, values: valuesOf(100, { [key]: value }) });
const tenant = (value, entry) => named("value:tenant", value, entry);
const sized = (size, entry = PROOF) => ({ ...entry, values: valuesOf(size) });
const CUT = { ...PROOF, threadMs: 600, heldMs: 600 };
const SLOW = { threadMs: 5000 };
const HOARDED = { ...PROOF, waited: false, overdueFor: "heap" };

/** The time that a limit of 1 s leaves the last of these searches. */
function allowedMs(others, { now = 0, what = "threads", ...search } = {}) {
  const form = formOf(...others, search);
  const { values, isFetching } = form.entries.at(-1);
  return new Repeats(form, what, 1000, now).of(values, isFetching)?.allowedMs ?? WHOLE;
}

it.each([
  ["two like it used all of their limit", AT_SIGHT, TWO],
  ["one did", WHOLE, [PROOF]],
  ["one did, and it is itself the second", WHOLE, [PROOF], { threadMs: 1100 }],
  ["one did, and many were cut short", WHOLE, [PROOF, ...times(20, CUT)]],
  ["two were slow while nobody waited", WHOLE, times(2, { threadMs: 5000, waited: true })],
  ["none that was slow came out of the queue", HALF, times(2, { ...PROOF, waited: false })],
  ["one that did was cut before half", HALF, [...times(2, { ...PROOF, waited: false }), { ...CUT, threadMs: 400 }]],
  ["only a far larger one did", HALF, [...times(2, { ...PROOF, waited: false }), sized(1000)]],
  ["they were twice as large", AT_SIGHT, times(2, sized(200))],
  ["they were over twice as large", WHOLE, times(2, sized(201))],
  ["only one of them was no larger", WHOLE, [PROOF, sized(1000)]],
  ["they were far smaller", AT_SIGHT, times(2, sized(1))],

  ["one like it finished", HALF, [...TWO, CHEAP]],
  ["that took 300 ms", HALF + 300, [...TWO, { ...CHEAP, threadMs: 300 }]],
  ["that one was far smaller", AT_SIGHT, [...TWO, sized(10, CHEAP)]],
  ["that one was cancelled", AT_SIGHT, [...TWO, { state: "cancelled" }]],
  ["that one left our sight", AT_SIGHT, [...TWO, { state: "unknown" }]],
  ["that one may have run for long, unseen", AT_SIGHT, [...TWO, { ...CHEAP, mostThreadMs: 4000 }]],
  ["only its query is known to have ended", HALF, [...TWO, { state: "queried" }]],
  [
    "the costly ones were slow in their fetch",
    AT_SIGHT,
    [...times(2, { ...PROOF, isFetching: true }), { state: "queried" }],
  ],
  ["it has got to its fetch", HALF, TWO, { isFetching: true }],
  ["a few like it finished just within the limit", AT_SIGHT, [...TWO, ...times(4, { ...CHEAP, threadMs: 800 })]],
  ["most did", WHOLE, [...TWO, ...times(5, { ...CHEAP, threadMs: 800 })]],
  ["most were seen for nearly half of it", WHOLE, [...TWO, ...times(5, { ...CHEAP, threadMs: 260 })]],

  ["they were of its tenant", AT_SIGHT, times(2, tenant("a")), tenant("a", {})],
  ["they were of another tenant", WHOLE, times(2, tenant("a")), tenant("b", {})],
  ["they had no tenant", WHOLE, TWO, tenant("b", {})],
  ["it has no tenant", WHOLE, times(20, (n) => tenant(n))],
  ["four tenants were slow once each", WHOLE, times(4, (n) => tenant(n)), tenant("b", {})],
  ["five were", HALF, times(5, (n) => tenant(n)), tenant("b", {})],
  ["twelve were", AT_SIGHT, times(12, (n) => tenant(n)), tenant("b", {})],
  ["its own has come back", WHOLE, [...times(12, (n) => tenant(n)), tenant("b", {})], tenant("b", {})],
  ["theirs have come back", WHOLE, times(24, (n) => tenant(n % 12, n < 12 ? PROOF : {})), tenant("b", {})],
  ["one keeps appearing", WHOLE, [...times(12, (n) => tenant(n)), ...times(3, tenant("a"))], tenant("b", {})],
  ["each has an id in its tag", AT_SIGHT, times(2, (n) => named("tag:id", n)), named("tag:id", "b", {})],
  ["only it has an id in its tag", WHOLE, TWO, named("tag:id", "b", {})],
  ["its tag has other fields", WHOLE, times(2, (n) => named("tag:id", n)), named("tag:job", "b", {})],
  ["each has a script's parameter", WHOLE, times(2, (n) => named("parameter:p", n)), named("parameter:p", "b", {})],

  ["two hoarded heap", WHOLE, times(2, { ...PROOF, overdueFor: "heap" })],
  ["one hoarded heap, and one was slow", HALF, [SLOW, HOARDED], { what: "heap" }],
  ["one hoarded heap, and none was slow", WHOLE, [HOARDED], { what: "heap" }],
  ["two were slow, and a far larger one hoarded", WHOLE, [SLOW, SLOW, sized(1000, HOARDED)], { what: "heap" }],
])("when %s, a search may have %i ms", (_, expected, others, search = {}) => {
  expect(allowedMs(others, search)).toBe(expected);
});

it("gives the oldest repeat a trial once the proofs are getting old, and then has no more repeats", () => {
  const at = (now, others = []) => allowedMs([...TWO, ...others], { now });
  expect([at(TRIAL_MS - 1), at(TRIAL_MS), at(TRIAL_MS, [{}]), at(PROOF_MS, [{}])]).toEqual([0, WHOLE, 0, WHOLE]);
});

it("keeps its proofs while a trial is on a thread", () => {
  const withTrial = (isHolding) => allowedMs([...TWO, { isHolding, threadMs: 900 }], { now: PROOF_MS + 500 });
  expect([withTrial(true), withTrial(false)]).toEqual([AT_SIGHT, WHOLE]);
});

it.each([
  ["a far larger search", sized(1000, { ...PROOF, at: PROOF_MS })],
  ["a search that passed its limit long ago and runs on", { at: PROOF_MS, threadMs: 9000 }],
])("takes %s for no new proof", (_, other) => {
  expect(allowedMs([...TWO, {}, other], { now: PROOF_MS })).toBe(WHOLE);
});

it("remembers a cheap search for longer if it was seen to fetch its hits", () => {
  const later = [...times(2, { ...PROOF, at: TRIAL_MS })];
  const after = (isFetching) => allowedMs([...later, { ...CHEAP, isFetching }], { now: TRIAL_MS });
  expect([after(true), after(false)]).toEqual([HALF, AT_SIGHT]);
});
