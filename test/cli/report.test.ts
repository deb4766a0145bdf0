import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { auditLine, fingerprintOf, overloadWarning } from "../report/fixtures.js";
import { cli } from "../rig/cli.js";
import { scratchDir } from "../rig/scratch.js";
import { operator } from "./fixtures.js";

/** As the functions of those releases logged them. */
const FIRST_RELEASE =
  '{"level":"INFO","message":"Overdue search","timestamp":"2026-12-24T14:10:25.423Z","service":"search-reaper","sampling_rate":0,"cluster":"default","requestId":"test","taskId":"C008B4MOTcWIGIGZvUxEkQ:140","caller":"apiServer","rule":"apiServer","kind":"search","limitMs":1000,"ageMs":1674,"indices":["numbers"],"fingerprint":"0f160d678cc3","outcome":"stopped"}';
const SECOND_RELEASE = [
  '{"level":"INFO","message":"Overdue search","timestamp":"2026-12-24T14:10:27.765Z","service":"search-reaper","sampling_rate":0,"cluster":"default","requestId":"test","taskId":"C008B4MOTcWIGIGZvUxEkQ:187","caller":"api","rule":"*","kind":"search","limitMs":1000,"ageMs":1529,"indices":["numbers"],"fingerprint":"0f160d678cc3","cause":"overload","heldMs":1001,"outcome":"stopped"}',
  '{"level":"INFO","message":"Overdue search","timestamp":"2026-12-24T14:10:31.128Z","service":"search-reaper","sampling_rate":0,"cluster":"default","requestId":"test","taskId":"C008B4MOTcWIGIGZvUxEkQ:458","caller":"api","rule":"*","kind":"search","limitMs":1000,"ageMs":253,"indices":["numbers"],"fingerprint":"0f160d678cc3","cause":"repeat","heldMs":0,"repeatOf":"C008B4MOTcWIGIGZvUxEkQ:187","outcome":"stopped"}',
];

const logOf = (...lines) => lines.map((line) => JSON.stringify(auditLine(line))).join("\n");

it("reads earlier releases from files and standard input, with no settings", async () => {
  const cwd = scratchDir();
  writeFileSync(join(cwd, "old.log"), FIRST_RELEASE);
  const { json, status, stderr } = await cli(
    ["report", "old.log", "-", "--json"],
    {},
    { cwd, input: SECOND_RELEASE.join("\n") },
  );
  expect([status, stderr, json.lines]).toEqual([0, "", 3]);
  expect(json.culprits.map(({ caller, causes, outcomes }) => [caller, causes, outcomes])).toEqual([
    ["api", { overload: 1, repeat: 1 }, { stopped: 2 }],
    ["apiServer", {}, { stopped: 1 }],
  ]);
});

it("names the caller and the query of what reap cancelled", async () => {
  const { run } = await operator();
  const { stdout } = await cli(["report"], {}, { input: (await run(["reap", "--json"])).stdout });
  expect(stdout).toMatch(/^#1 1 search from api, fingerprint \w{12}\n {2}Query: +\{query:\{match:\{message:\?}}}\n/);
});

it("filters by any of the patterns of each flag", async () => {
  const input = logOf(
    { caller: "a", opaqueId: "1;soc" },
    { caller: "b-soc", opaqueId: undefined },
    { caller: "b" },
    { caller: "soc" },
  );
  const { json } = await cli(
    ["report", "--caller", "A", "--caller", "b*", "--opaque-id", "*soc", "--json"],
    {},
    { input },
  );
  expect(json.culprits.map(({ caller }) => caller)).toEqual(["a", "b-soc"]);
});

const at = (time) => `2026-01-01T${time}Z`;

it("keeps to a time, in its incidents too, and takes a shape from before it", async () => {
  const times = ["02:00:00", "03:00:00", "03:00:30", "04:00:00"];
  const input = [
    logOf({ timestamp: at("02:59:50"), shape: "match(a)" }, ...times.map((time) => ({ timestamp: at(time) }))),
    logOf({ timestamp: undefined }),
    JSON.stringify(overloadWarning({ timestamp: at("05:00:00") })),
  ].join("\n");
  const flags = ["--since", "2026-01-01T05:00+02:00", "--until", at("04:00"), "--json"];
  const { json, stderr } = await cli(["report", ...flags], {}, { input });
  expect(json).toMatchObject({
    culprits: [{ searches: 2, incidents: 1, shape: "match(a)" }],
    incidents: [{ searches: 2, first: at("03:00:00.000") }],
  });
  expect(stderr).toContain("leave out 1 audit line with no time");
});

it("takes a time as how long ago", async () => {
  const input = logOf({ timestamp: "2020-01-01T00:00:00Z" }, { caller: "new", timestamp: new Date().toISOString() });
  const { json } = await cli(["report", "--since", "2h", "--json"], {}, { input });
  expect(json.culprits).toMatchObject([{ caller: "new" }]);
});

it("keeps to some shapes, and to the incidents that they are part of", async () => {
  const lines = [1, 2, 3].map((n) => ({ fingerprint: fingerprintOf(n), timestamp: at(`0${n}:00:00`) }));
  const input = logOf(...lines, { fingerprint: undefined });
  const { json } = await cli(
    ["report", "--fingerprint", `${fingerprintOf(1)},${fingerprintOf(3)}`, "--json"],
    {},
    { input },
  );
  expect(json.culprits.map(({ fingerprint }) => fingerprint).sort()).toEqual([1, 3].map(fingerprintOf));
  expect(json.incidents).toHaveLength(2);
});

it.each([
  [["--since", "1h", "--until", "2h"], "", 2, "--since must be earlier than --until"],
  [["--since", "2026-01-01T03:00"], "", 2, "no time zone"],
  [["--fingerprint", "abc"], "", 2, "12 hexadecimal digits"],
  [["missing.log"], "", 2, '"missing.log" cannot be read: there is no such file'],
  [[], "taskId,caller,outcome\nn:1,api,stopped", 0, "Standard input has no audit line"],
  [[], "", 0, "Standard input is empty"],
])("says why %j with %j gives nothing", async (args, input, status, message) =>
  expect(await cli(["report", ...args], {}, { input })).toMatchObject({
    status,
    stderr: expect.stringContaining(message),
  }),
);

it("has no warning for the log of a quiet time", async () => {
  const input = JSON.stringify({ level: "INFO", message: "Policy in force" });
  expect(await cli(["report"], {}, { input })).toMatchObject({ status: 0, stderr: "" });
});
