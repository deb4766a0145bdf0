import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, it } from "vitest";
import { readLog } from "../../cli/report/read-log.js";
import { textOf } from "../../cli/report/text-stream.js";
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

const utf16 = (text) => Buffer.from(text, "utf16le");

it.each([
  ["UTF-16 after UTF-8", (a, b) => [Buffer.from(`${a}\n`), utf16(`${b}\r\n`)]],
  ["marked UTF-16 after an unended line", (a, b) => [Buffer.from(a), utf16(`\uFEFF${b}`)]],
  ["UTF-8 after UTF-16", (a, b) => [utf16(`\uFEFF${a}\r\n`), Buffer.from(b)]],
  ["zeros amid UTF-8", (a, b) => [Buffer.from(`${a}\nx\0yz`), Buffer.alloc(99), Buffer.from(b)]],
])("reads both parts of a log with %s", async (_, save) => {
  const parts = save(LINES.slice(0, 5).join("\n"), LINES.slice(5).join("\n"));
  expect(await read(Buffer.concat(parts))).toEqual(WHOLE);
});

it.each(["", " "])("warns of UTF-8 that follows an unended line of UTF-16 and %j", async (gap) => {
  const { warnings } = await read(Buffer.concat([utf16(LINES.join("\n")), Buffer.from(gap + LINES[4])]));
  expect(warnings).toEqual([expect.stringContaining("changes from UTF-16 to UTF-8 within a line")]);
});

it("reads lines of either encoding, wherever the stream is cut", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."a é語😀\u0A05\u0100") }).map((some) => `{"${some}"}\n`);
  const play = async (lines, size) => {
    const bytes = Buffer.concat(lines.map(([line, isWide]) => (isWide ? utf16(line) : Buffer.from(line))));
    const chunks = times(Math.ceil(bytes.length / size), (n) => bytes.subarray(n * size, (n + 1) * size));
    const pieces = await Readable.from(textOf(Readable.from(chunks))).toArray();
    expect(pieces.join("")).toBe(lines.map(([line]) => line).join(""));
  };
  const lines = fc.array(fc.tuple(text, fc.boolean()));
  await fc.assert(fc.asyncProperty(lines, fc.integer({ min: 1, max: 40 }), play), { seed: 1 });
});

it.each([0, 65_520, 65_523, 65_530])(
  "warns of a line that journalctl left out, %d bytes into the log",
  async (before) => {
    const kept = inForm(LOG_FORMS["journalctl -o json"], LINES);
    expect(await read(`${" ".repeat(before)}{"MESSAGE":null,"_PID":"7"}\n${kept}`)).toEqual({
      ...WHOLE,
      warnings: [expect.stringMatching(/journalctl left out.*journalctl --all -o json$/)],
    });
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
