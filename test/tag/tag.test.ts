import fc from "fast-check";
import { expect, it } from "vitest";
import { readTag } from "../../functions/reaper/search/tag.js";
import { tag } from "../../tag/index.js";

it("is the same for every request unless a timestamp is asked for", () => {
  expect(tag("apiServer")).toBe('{"service":"apiServer"}');
  expect(tag("a", { timestamp: new Date(0), fields: { tier: 1, none: undefined } })).toBe(
    '{"service":"a","clientTimestamp":"1970-01-01T00:00:00.000Z","tier":1}',
  );
});

it("is one line of ASCII that the reaper reads back, whatever goes in", () => {
  const text = fc.string({ unit: "binary" });
  const property = fc.property(text, text, (name, team) => {
    const header = tag(`<${name}>`, { fields: { team } });
    expect(header).toMatch(/^[ -~]+$/);
    expect(readTag(header)).toMatchObject({ caller: `<${name}>`, fields: { team } });
  });
  fc.assert(property, { seed: 20261221 });
});

it.each([
  [() => tag(" "), "needs a name"],
  [() => tag(undefined), "needs a name"],
  [() => tag("a", { fields: { service: "b" } }), '"service" cannot be'],
  [() => tag("a".repeat(5000)), "at most 4096"],
])("refuses what would make a wrong tag (%#)", (make, message) => expect(make).toThrow(message));
