import { expect, it } from "vitest";
import { because, setApartBy } from "../../functions/reaper/engine/ledger/because.js";
import { formOf, PROOF } from "./fixtures.js";

const DAY = 86_400_000;
const RANGE = "range on @timestamp of 21d or more";
const panel = (days, { hits = 10, list = 1, parts = [""], tenant } = {}) => ({
  sizes: new Map([
    ["list:functions", list],
    ...parts.map((part) => [`time${part}:@timestamp`, days * DAY]),
    ["hits:", hits],
  ]),
  names: new Map(tenant ? [["value:tenant", tenant]] : []),
});

function why(values, others, { proof = values, tell = because } = {}) {
  const form = formOf({ ...PROOF, values: proof }, { values }, ...others.map((one) => ({ values: one })));
  return tell(form, values, form.entries.slice(0, 1), false);
}

it.each([
  ["no other search was seen", []],
  ["the others are smaller", [panel(0.1)]],
  ["the only other is just like the costly ones", [panel(21)]],
])("names a long range when %s", (_, others) => {
  expect(why(panel(21), others)).toBe(RANGE);
});

it("names only the size in which the others differ", () => {
  expect(why(panel(21, { hits: 500 }), [panel(21)])).toBe("size of 500 or more");
  expect(why(panel(21, { list: 600 }), [panel(0.1, { list: 600 })])).toBe(RANGE);
});

it("leads with the likeliest cause where there is nothing to compare, and then claims no difference", () => {
  expect(why(panel(21, { list: 600 }), [])).toMatch(/^range on @timestamp/);
  expect(why(panel(21), [panel(21)], { tell: setApartBy })).toBeUndefined();
});

it("takes no leading wildcard for the difference from searches that have only waited", () => {
  const typed = (word) => ({ sizes: new Map([["leading:message", 1]]), names: new Map([["pattern:message", word]]) });
  const beside = (state) => {
    const form = formOf(
      { ...PROOF, values: typed("*red*") },
      { values: typed("*red*") },
      { values: typed("*tan*"), state },
    );
    return setApartBy(form, form.entries[1].values, form.entries.slice(0, 1), false);
  };
  expect(["running", "finished"].map(beside)).toEqual([undefined, "one pattern on message"]);
});

it("names a range once, however many searches of an msearch have it", () => {
  expect(why(panel(21, { parts: ["#a1", "#b2"] }), [])).toBe(RANGE);
});

it.each([
  ["no other search", "b", RANGE],
  ["a costly search", "a", "one value of tenant"],
])("goes by a name only if it comes back, where %s has it", (_, other, words) => {
  const of = (tenant) => panel(21, { tenant });
  expect(why(of("a"), [of("c")], { proof: of(other) })).toBe(words);
});

it("says so when nothing stands out", () => {
  expect(why(panel(0.1), [panel(0.1)])).toBe("nothing that its description shows");
});
