import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { inForm, LOG_FORMS } from "../report/log-forms.js";
import { cli } from "../rig/cli.js";
import { scratchDir } from "../rig/scratch.js";
import { group, loadLine, saved, stormLines } from "./load-lines.js";

const LINES = stormLines();
const TEXT = `${LINES.join("\n")}\n`;
const WHOLE = [
  ["web", 62.5],
  ["reports", 37.5],
];

function profile(contents, ...args) {
  const dir = scratchDir();
  return cli(["profile", "--json", ...args, "--from", ...contents.map((one, n) => saved(dir, `${n}.log`, one))]);
}
const shares = ({ json }) => json.groups.map(({ key, sharePercent }) => [key, sharePercent]);

it("ranks a log by thread time, with each row's means and cost", async () => {
  const { json, stderr } = await profile([LINES]);
  expect(stderr).toBe("");
  expect(json).toMatchObject({
    cluster: "logs",
    from: "2026-01-01T00:00:00.000Z",
    until: "2026-01-01T00:10:00.000Z",
    gapMs: 0,
    cancels: 24,
    poolSize: 4,
    groups: [
      { key: "web", threads: 1, sharePercent: 62.5, waiting: 4, costMs: 200, samples: 1800 },
      { key: "reports", threads: 0.6, sharePercent: 37.5, waiting: 0, costMs: 2000, samples: 360 },
    ],
  });
});

it.each(Object.keys(LOG_FORMS))("reads them from %s", async (form) =>
  expect(shares(await profile([inForm(LOG_FORMS[form], LINES)]))).toEqual(WHOLE),
);

it.each([
  ["gzipped", [gzipSync(TEXT)]],
  ["in two files that overlap", [LINES.slice(0, 55), LINES.slice(40)]],
  ["twice", [LINES, LINES]],
  ["with the newest first", [LINES.toReversed()]],
])("counts each line of a log once, %s", async (_, files) => {
  const result = await profile(files);
  expect([shares(result), result.json.threads, result.json.cancels]).toEqual([WHOLE, 1.6, 24]);
});

it("counts the whole lines of a log that is cut short, and says that one is not", async () => {
  const { json, stderr } = await profile([TEXT.slice(0, -100)]);
  expect([json.until, stderr]).toEqual(["2026-01-01T00:09:50.000Z", expect.stringMatching(/1 line with a spanMs/)]);
});

it("shows missing lines as a gap, which lowers no mean", async () => {
  const { json } = await profile([[...LINES.slice(0, 6), ...LINES.slice(42, 48)]]);
  expect(json).toMatchObject({ gapMs: 360_000, threads: 1 });
});

it("ranks only the time between --since and --until, with shapes that were written before it", async () => {
  const lines = LINES.map((line, n) => (n > 48 ? line.replace(/,"shape":"[^"]+"/, "") : line));
  const { json } = await profile([lines], "--since", "2026-01-01T01:09:00+01:00", "--until", "2026-01-01T00:09:35Z");
  expect(json).toMatchObject({ cancels: 7, groups: [{ sharePercent: 75, shape: expect.stringMatching("range") }, {}] });
});

it("reads the longest line after a log shipper has sorted its keys", async () => {
  const groups = Array.from({ length: 20 }, (_, n) => group(`caller-${n}`, 1));
  const line = JSON.parse(loadLine(0, groups, { nodes: groups.slice(0, 6) }));
  const sorted = JSON.stringify(Object.fromEntries(Object.entries(line).sort(([a], [b]) => (a < b ? -1 : 1))));
  expect((await profile([sorted])).json.threads).toBe(20);
});

it("keeps two clusters apart", async () => {
  const other = [loadLine(0, [group("shop", 2)], { cluster: "search" })];
  expect(shares(await profile([LINES, other], "--cluster", "search"))).toEqual([["shop", 100]]);
  expect(shares(await profile([other, LINES], "--cluster", "logs"))).toEqual(WHOLE);
  expect((await profile([LINES, other])).json.error).toMatch(/several clusters: "logs", "search".*--cluster/);
});

it.each([
  [[gzipSync(TEXT).subarray(0, 300)], [], /gzipped, and cut short/],
  [[""], [], /No whole Load line.*REAPER_PROFILE=true/],
  [[LINES], ["--since", "2026-02-01T00:00Z"], /The logs run from 2026-01-01 00:00:00 to 00:10:00 UTC/],
  [[LINES], ["--since", "2026-01-01T00:05"], /zone/],
  [[LINES], ["--cluster", "lgos"], /The logs have "logs"/],
  [[LINES], ["--for", "1m"], /cannot be used with/],
])("gives a clear error for a log that has no such profile (%#)", async (files, args, cause) => {
  const { status, stdout, stderr } = await profile(files, ...args);
  expect([status, stderr + stdout]).toEqual([2, expect.stringMatching(cause)]);
});

it.each([{ spanMs: -1 }, { spanMs: 1e15 }, { seenMs: 1e9 }, { from: "soon" }, { groups: [{ caller: 1 }] }])(
  "leaves out a line with %j, and says so",
  async (damage) => {
    const result = await profile([[...LINES, loadLine(60, [group("web", 4)], damage)]]);
    expect([shares(result), result.stderr]).toEqual([WHOLE, expect.stringMatching(/1 line/)]);
  },
);

it("keeps a caller's escape codes out of the terminal", async () => {
  const log = saved(scratchDir(), "log", stormLines("\u001b[2Jevil\u202e"));
  const { stdout } = await cli(["profile", "--from", log]);
  expect(stdout).toContain("evil");
  expect([stdout.includes("\u001b"), stdout.includes("\u202e")]).toEqual([false, false]);
});

it("refuses to write the page over a log", async () => {
  const log = saved(scratchDir(), "log", LINES);
  expect((await cli(["profile", "--from", log, "--html", log])).stderr).toMatch(/would be written\s+over/);
  expect(readFileSync(log, "utf8")).toBe(TEXT);
});

// Written by the service in a storm on a real server. Never edit it: users have stored such lines.
it("reads the lines that 0.4.0 wrote", async () => {
  const { json, stderr } = await cli([
    "profile",
    "--json",
    "--from",
    join(import.meta.dirname, "load-lines-0.4.0.jsonl"),
  ]);
  expect(stderr).toBe("");
  expect(json).toMatchObject({
    from: "2026-12-25T20:32:56.584Z",
    until: "2026-12-25T20:33:46.096Z",
    samples: 145,
    cancels: 184,
    threads: 2.181,
    waiting: 9.195,
    poolSize: 4,
    groups: [
      {
        key: "(untagged) logs 955cadd85461",
        sharePercent: 77.74,
        costMs: 249,
        shape: expect.stringMatching("date_histogram"),
      },
      { key: "web", sharePercent: 18.715, waiting: 6.445, costMs: 36 },
      { key: "reports", sharePercent: 3.545, samples: 6 },
      { key: "(untagged) (query unseen)", threads: 0, waiting: 0.128 },
    ],
  });
});
