import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readListing } from "../../functions/reaper/cluster/listing.js";
import { SettingsError } from "../../functions/reaper/errors.js";
import { ageOf } from "../../functions/reaper/rules/age.js";
import { Pattern } from "../../functions/reaper/rules/pattern.js";
import { KINDS } from "../../functions/reaper/search/actions.js";
import { describe as describeSearch } from "../../functions/reaper/search/described.js";
import { readTag } from "../../functions/reaper/search/tag.js";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { readSecret } from "../../functions/reaper/settings/secret.js";
import { VARIABLE_NAMES } from "../../functions/reaper/settings/variables.js";
import { printable } from "../../functions/reaper/text.js";

const SEED = 20261221;
const PIECES = [
  ...`{}[]"'\\,;:=*%. \n1a`,
  ...["30s", "never", "indices[", "], ", "source[", "requests[2]: ", ";kibana:", "application:", "https://", "@"],
  ...[
    '{"service":',
    '{"clientTimestamp":"',
    '{"a":',
    "[{name:'a',limit:'1s',",
    "tag:",
    "__proto__",
    "-----BEGIN A-----",
  ],
];
const text = fc
  .array(fc.oneof(fc.constantFrom(...PIECES), fc.string({ unit: "binary", maxLength: 3 })), { maxLength: 14 })
  .map((parts) => parts.join(""));

function readsOrRefuses(work) {
  try {
    work();
  } catch (error) {
    expect(error).toBeInstanceOf(SettingsError);
    expect(error.problems).not.toEqual([]);
  }
}

/** Each gives a sound result for any text, and throws if it does not. */
const PARSERS = {
  settings: (input) => {
    for (const name of VARIABLE_NAMES)
      readsOrRefuses(() => readSettings({ ES_URL: "http://a", REAPER_LIMITS: "a=1s", [name]: input }));
    // Longer rules are refused unread.
    readsOrRefuses(() => readSettings({ REAPER_RULES: input.slice(0, 31_000) }, { cluster: false }));
  },
  secret: (input) => readsOrRefuses(() => readSecret(JSON.stringify({ url: input, apiKey: input, ca: input }))),
  tag: (input) => {
    for (const header of [input, JSON.stringify({ service: input, clientTimestamp: input })]) {
      const tag = readTag(header);
      expect(tag === undefined).toBe(header.trim() === "");
      expect(ageOf({ runningMs: 5, startMs: 1e12 }, tag, 1000).ageMs).toBeLessThanOrEqual(1005);
      new Pattern("*a*a*a*b").matches(header);
    }
  },
  description: (input) => {
    for (const kind of KINDS) {
      for (const description of [input, `indices[a], source[${input}]`]) {
        const { indices, query } = describeSearch({ kind, top: {} }, description, {
          logQueries: true,
          withValues: true,
        }).details;
        expect(indices).not.toEqual([]);
        expect(Buffer.byteLength(query ?? "")).toBeLessThanOrEqual(4096);
      }
    }
  },
};

describe.each(Object.entries(PARSERS))("the %s parser", (_, parse) => {
  it("never crashes", () => fc.assert(fc.property(text, parse), { seed: SEED, numRuns: 500 }));

  // No stopwatch: at this size, quadratic work is some 10^10 steps for each input, and the test would time out.
  it("gets through 200,000 characters of any repeated piece", () => {
    const piece = fc.constantFrom(...PIECES);
    const inputs = [
      ...PIECES.map((one) => ["", one, "!"]),
      ...fc.sample(
        fc.tuple(
          piece,
          fc.tuple(piece, piece).map((two) => two.join("")),
          piece,
        ),
        { seed: SEED, numRuns: 12 },
      ),
    ];
    for (const [first, unit, last] of inputs) parse(first + unit.repeat(200_000 / unit.length) + last);
  });
});

it("reads any JSON as rules, or refuses it", () => {
  const key = fc.constantFrom("name", "limit", "caller", "index", "kind", "tag", "untagged", "dryRun");
  const rule = fc.dictionary(key, fc.oneof(fc.constantFrom("5s", "a*", true), fc.jsonValue({ maxDepth: 2 })));
  const property = fc.property(fc.array(rule, { maxLength: 3 }), (rules) =>
    readsOrRefuses(() => readSettings({ REAPER_RULES: JSON.stringify(rules) }, { cluster: false })),
  );
  fc.assert(property, { seed: SEED, numRuns: 500 });
});

it("counts every entry of a listing as read or unreadable", () => {
  const property = fc.property(fc.array(fc.jsonValue({ maxDepth: 2 })), (tasks) => {
    const { forest, unreadable } = readListing({ tasks, node_failures: tasks, task_failures: [] });
    expect(forest.tasks.length + unreadable.length).toBe(tasks.length);
  });
  fc.assert(property, { seed: SEED });
});

it("makes any text short and free of control characters", () => {
  const property = fc.property(fc.string({ unit: "binary", size: "large" }), (input) => {
    expect(printable(input, 40)).toMatch(/^[^\p{Cc}\p{Cf}\p{Cs}\u2028\u2029]{0,40}$/u);
  });
  fc.assert(property, { seed: SEED });
});
