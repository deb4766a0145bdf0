import fc from "fast-check";
import { expect, it } from "vitest";
import { BodyParser } from "../../functions/reaper/connection/body.js";

function parseInChunks(text, size) {
  const handed = [];
  const parser = new BodyParser((batch) => handed.push(...batch));
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; at += size) parser.write(bytes.subarray(at, at + size));
  return { body: parser.end(), handed };
}

const padding = "Ω".repeat(1000);
const ENTRIES = [
  { a: padding },
  { a: `${padding}},{` },
  { a: '},{"node":"x"},{"' },
  { slices: [{ a: padding }, { a: padding }] },
];
const list = (picks) => Array.from({ length: 300 }, (_, n) => ({ n, ...picks[n % picks.length] }));

it("gives what JSON.parse gives, wherever the chunks end and whatever looks like a seam", () => {
  let streamed = 0;
  const picks = fc.array(fc.constantFrom(...ENTRIES), { minLength: 1 });
  const property = fc.property(
    picks,
    fc.integer({ min: 999, max: 99_999 }),
    fc.boolean(),
    (chosen, size, failuresFirst) => {
      const [tasks, node_failures] = [list(chosen), list(chosen)];
      const { body, handed } = parseInChunks(
        JSON.stringify(failuresFirst ? { node_failures, tasks } : { tasks, node_failures }),
        size,
      );
      const whole = { node_failures: body.node_failures, tasks: [...body.tasks, ...handed].sort((a, b) => a.n - b.n) };
      expect(JSON.stringify(whole) === JSON.stringify({ node_failures, tasks })).toBe(true);
      streamed += handed.length;
    },
  );
  fc.assert(property, { seed: 20261221, numRuns: 30 });
  expect(streamed).toBeGreaterThan(500);
});

it.each([
  ["cut short", (text) => text.slice(0, -1)],
  ["damaged in the middle", (text) => text.replace('"n":200,', '"n":200 ')],
])("gives nothing for a long list that is %s", (_, damage) => {
  expect(parseInChunks(damage(JSON.stringify({ tasks: list([ENTRIES[0]]) })), 5000).body).toBeUndefined();
});
