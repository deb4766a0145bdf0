import { expect, it } from "vitest";
import { because } from "../../functions/reaper/engine/ledger/because.js";

const DAY = 86_400_000;
const panel = (days, hits = 10, parts = [""]) => ({
  sizes: new Map([...parts.map((part) => [`time${part}:@timestamp`, days * DAY]), ["hits:", hits]]),
  names: new Map(),
});
const why = (repeat, cheap) => because(repeat, { costly: [repeat], cheap, nameKeys: [] }, false);

it.each([
  ["no cheap search was seen", []],
  ["the cheap ones are smaller", [panel(0.1)]],
  ["the only cheap one is just like the costly ones", [panel(21)]],
])("names a long range when %s", (_, cheap) => {
  expect(why(panel(21), cheap)).toBe("range on @timestamp of 21d or more");
});

it("names only the size in which the cheap ones differ", () => {
  expect(why(panel(21, 500), [panel(21)])).toBe("size of 500 or more");
});

it("names a range once, however many searches of an msearch have it", () => {
  expect(why(panel(21, 10, ["#a1", "#b2"]), [])).toBe("range on @timestamp of 21d or more");
});

it.each([
  ["no other costly search", "b", "range on @timestamp of 21d or more"],
  ["another costly search", "a", "one value of tenant"],
])("goes by a name only if it recurs, where %s has it", (_, other, words) => {
  const of = (tenant) => ({ ...panel(21), names: new Map([["value:tenant", tenant]]) });
  const repeat = of("a");
  const known = { costly: [of(other), repeat], cheap: [of("c")], nameKeys: ["value:tenant"] };
  expect(because(repeat, known, false)).toBe(words);
});

it("says so when nothing stands out", () => {
  expect(why(panel(0.1), [panel(0.1)])).toBe("nothing that its description shows");
});
