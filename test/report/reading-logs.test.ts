import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { readLog } from "../../cli/report/read-log.js";
import { Digest } from "../../functions/reaper/report/digest.js";
import { scratchDir } from "../rig/scratch.js";
import { auditLine, culpritsOf, overloadWarning, times } from "./fixtures.js";
import { inForm, LOG_FORMS } from "./log-forms.js";

async function read(content) {
  const path = join(scratchDir(), "log");
  writeFileSync(path, content);
  const [digest, warnings] = [new Digest(), []];
  const lines = await readLog(path, digest, (warning) => warnings.push(warning));
  return { lines, warnings, culprits: digest.culprits };
}

const AUDIT = [
  auditLine({ shape: '{query:{query_string:{query:(a:"?")}}}', opaqueId: '{"service":"api","a":"\\é}{"}' }),
  auditLine({ caller: "b{", opaqueId: JSON.stringify({ taskId: "n:1", caller: "forged", outcome: "stopped" }) }),
  auditLine({ cause: "repeat", because: 'value of tenant "a,b"' }),
];
const OTHERS = [
  "START RequestId: 1 Version: $LATEST",
  'a stray " and { and taskId',
  JSON.stringify({ level: "WARN", message: "Spared in doubt", example: { taskId: "n:2", caller: "api" } }),
  JSON.stringify({ level: "WARN", message: "A search's description could not be fetched", taskId: "n:3" }),
];
const LINES = [...OTHERS, ...AUDIT.map((line) => JSON.stringify(line)), "END RequestId: 1"];
const WHOLE = { lines: 3, warnings: [], culprits: culpritsOf(AUDIT) };

it.each(Object.entries(LOG_FORMS))("reads %s", async (_, form) => {
  const text = inForm(form, LINES);
  expect(await read(text)).toEqual(WHOLE);
  expect(await read(text.replaceAll("\n", "\r\n"))).toEqual(WHOLE);
});

it.each([
  ["UTF-8 with a mark", (text) => `\uFEFF${text}`],
  ["UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
  ["UTF-16 with no mark", (text) => Buffer.from(text, "utf16le")],
  ["big-endian UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16()],
  ["gzip", gzipSync],
  ["one JSON string", JSON.stringify],
])("reads a log saved as %s", async (_, save) => expect(await read(save(LINES.join("\n")))).toEqual(WHOLE));

it.each(["the function's own", "the same on one line", "the console's CSV", "aws logs tail --format json"])(
  "loses no line and counts none twice between the pieces of a long log: %s",
  async (name) => {
    const lines = times(4000, (n) => JSON.stringify(auditLine({ opaqueId: "é".repeat(n % 97) })));
    expect(await read(inForm(LOG_FORMS[name], lines))).toMatchObject({ lines: 4000, warnings: [] });
  },
);

it("counts the lines of a log that was copied from a web page, with no-break spaces", async () => {
  expect(await read(LINES.join("\n").replaceAll(" ", "\u00A0"))).toMatchObject({ lines: 3, warnings: [] });
});

it("reads a line into which a log shipper has put an object", async () => {
  const lines = AUDIT.map((line) => JSON.stringify({ kubernetes: { labels: { a: "b" } }, ...line, host: {} }));
  expect(await read(lines.join("\n"))).toEqual(WHOLE);
});

it.each([
  ["kubectl logs --prefix --timestamps", "2026-01-01T12:00:00.000Z"],
  ["journalctl -o short-iso", "2026-01-01T12:00:00.000Z"],
  ["journalctl -o json", "2026-01-01T12:00:00.000Z"],
  ["aws logs tail --format short", undefined],
])("takes the time of a line that has none from %s, if that names a zone", async (name, first) => {
  const line = JSON.stringify(auditLine({ message: undefined, timestamp: undefined }));
  expect((await read(inForm(LOG_FORMS[name], [line]))).culprits).toMatchObject([{ first }]);
});

it("reads the fields that Logs Insights exports as text", async () => {
  const { indices, timestamp: _, ...fields } = auditLine({ limitMs: "1000", ageMs: "1200", heldMs: "1100" });
  const row = { "@timestamp": "2026-01-01 12:00:00.000", "indices.0": indices[0], ...fields };
  expect((await read(JSON.stringify([row]))).culprits).toEqual(culpritsOf([auditLine()]));
});

it("warns of lines that were cut short, and reads those after them", async () => {
  const [one, two, three] = AUDIT.map((line) => JSON.stringify(line));
  expect(await read([one.slice(0, 150), three, two.slice(0, 140)].join("\n"))).toMatchObject({
    lines: 1,
    warnings: [expect.stringContaining("has 2 lines with a taskId but no whole JSON")],
  });
});

it("refuses a gzipped log that is cut short", () =>
  expect(read(gzipSync(LINES.join("\n")).subarray(0, 100))).rejects.toThrow("cut short"));

it.each(Object.entries(LOG_FORMS))("reads the warnings about an overload from %s", async (_, form) => {
  const forged = JSON.stringify(overloadWarning({ message: "Forged" }));
  const holders = times(5, (n) => ({ taskId: `n:${n}`, caller: "billing", reason: "its limit is never" }));
  const lines = [overloadWarning({ shape: forged, holders }), { seconds: 3 }, auditLine({ opaqueId: forged })];
  const [path, digest] = [join(scratchDir(), "log"), new Digest()];
  const text = inForm(
    form,
    lines.map((line) => JSON.stringify(line)),
  );
  writeFileSync(path, text);
  expect(await readLog(path, digest, expect.unreachable)).toBe(1);
  expect(digest.incidents).toMatchObject([{ searches: 1, holders: ["billing"], warnings: [{ seconds: 45 }] }]);
});
