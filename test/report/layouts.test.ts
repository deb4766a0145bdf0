import { expect, it } from "vitest";
import { Layouts } from "../../cli/report/layouts.js";
import { Scanner } from "../../cli/report/scanner.js";
import { seeded } from "../rig/random.js";
import { auditLine, times } from "./fixtures.js";
import { inForm, LOG_FORMS } from "./log-forms.js";

const TEXTS = ["api", "", "a,b", '","', "\\", "é}{", "]", "\n", '""', "taskId", "x".repeat(300)];
const NUMBERS = [0, 7, 1200, 0.5, -1, 1e21, null];

function anyLine({ pick, below }) {
  const indices = times(below(4), () => pick(TEXTS));
  const optional = pick([{}, { shape: pick(TEXTS) }, { alreadyCancelled: pick([true, false]) }]);
  return auditLine({ caller: pick(TEXTS), ageMs: pick(NUMBERS), indices, ...optional });
}

it.each(Object.entries(LOG_FORMS))("reads lines of a known layout as JSON.parse does: %s", (_, form) => {
  const random = seeded(1);
  const lines = times(400, () => JSON.stringify(anyLine(random)));
  const found = [];
  const scanner = new Scanner((value) => found.push(value));
  scanner.write(inForm(form, lines));
  scanner.end();
  expect(found).toEqual(lines.map((line) => JSON.parse(line)));
});

it.each(['""', '\\"'])("reads only what has the keys of an earlier line, quoted with %s", (quote) => {
  const textOf = (value) => JSON.stringify(value).replaceAll('"', quote);
  const [first, next] = [auditLine(), auditLine({ caller: "web", indices: ["a", "b"] })];
  const layouts = new Layouts();
  layouts.learn(first, textOf(first), 0, quote);
  expect(layouts.parse(`  ${textOf(next)} `, 2, quote)).toEqual({ value: next, end: 2 + textOf(next).length });
  expect(layouts.parse(textOf({ ...next, more: 1 }), 0, quote)).toBeUndefined();
  expect(layouts.parse(textOf(next).slice(0, -1), 0, quote)).toBeUndefined();
});
