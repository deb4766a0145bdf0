import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { HeapPeak } from "../../cli/suggest/heap.js";
import { limitsText, propose } from "../../cli/suggest/proposal.js";
import { policyText } from "../../cli/suggest/text.js";
import { Traffic } from "../../functions/reaper/engine/ledger/traffic.js";
import { POLICY_VARIABLES, readLimits, readSettings, readTag } from "../../functions/reaper/index.js";
import { judgeAge } from "../../functions/reaper/rules/verdict.js";
import { parseEnvFile } from "../../functions/reaper/settings/env-file.js";
import { refusal } from "../fake/cluster.js";
import { run as runCommand, until } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { operator, storm } from "./fixtures.js";

/** One look at searches given as `[header, ageMs]`, or as a header alone. */
function look(searches, maxCallers = undefined) {
  const verdicts = searches.map((given, n) => {
    const [opaqueId, ageMs] = [given, 100].flat();
    const top = { id: `n1:${n}`, opaqueId, runningMs: ageMs };
    return {
      search: { top, tasks: [top], kind: "search", owner: { is: "none" } },
      caller: readTag(opaqueId)?.caller,
      ageMs,
    };
  });
  const traffic = new Traffic(maxCallers);
  traffic.add(verdicts);
  return { traffic, verdicts };
}
const limitsFor = (searches, present = "") =>
  limitsText(
    propose(
      look(searches).traffic,
      readLimits(present, () => undefined),
    ),
    "limitMs",
  );
const EVERY_CAUTION = {
  heap: new HeapPeak(),
  watchedMs: 1000,
  failedLooks: 1,
  overloadedLooks: 1,
  looksWithoutPools: 1,
  presentVariables: POLICY_VARIABLES,
};
const many = (count, nameOf) => Array.from({ length: count }, (_, n) => nameOf(n));

describe("the proposal", () => {
  it.each([
    ["nothing seen", [], "*=10m"],
    ["a wide margin", ["api", ["API", 4900], ["etl", 5100]], "api=30s, etl=1m, *=10m"],
    ["no less for strangers than for anyone", [["etl", 900_000]], "etl=2h, *=2h"],
    ["a counter", ["SALES-DAVE-000001", "SALES-DAVE-000002"], "SALES-DAVE-*=30s, *=10m"],
    ["a short counter", ["req-1", "req-2", "req-3"], "req-*=30s, *=10m"],
    ["a UUID", ["web:0a1b2c3d-1111-4222-8333-444455556666"], "web:*=30s, *=10m"],
    ["a trace id", ["web-4bf92f3577b34da6a3ce929d0e0e4736"], "web-*=30s, *=10m"],
    ["an id of letters", many(20, (n) => `web/${String.fromCharCode(97 + n)}xq`), "web/*=30s, *=10m"],
    ["an id alone", ["0a1b2c3d-1111-4222-8333-444455556666", "a-123456"], "*=10m"],
    ["names that come again", many(6, (n) => `shop${n % 3}`), "shop0=30s, shop1=30s, shop2=30s, *=10m"],
    ["a year in a name", ["sales-2024", "sales-2024"], "sales-2024=30s, *=10m"],
    ["names that are no plain text", ["a*", "x=1s, y", "it's", "$(id)", '{"a":1}', "(untagged)"], "*=10m"],
    ["Kibana", ["1;kibana:application:discover:x"], "kibana:discover=30s, kibana:task manager=never, *=10m"],
  ])("for %s", (_, searches, limits) => {
    expect(limitsFor(searches)).toBe(limits);
  });

  it("keeps every never of the present limits, and writes nothing that would win over one", () => {
    expect(limitsFor(["bill-eu", "api"], "bill*=never, idle=never, api=1s")).toMatch(
      /^(?=.*bill\*=never)(?=.*idle=never)(?=.*api=30s)(?!.*bill-eu)/,
    );
    expect(limitsFor(["api", "etl"], "*=never, api=1s")).toBe("api=30s, *=never");
    expect(limitsFor(["request-1", "request-2", "request-3", "request-vip"], "*vip=never")).toBe("*vip=never, *=10m");
  });

  it("fits a function's environment, however many callers there are", () => {
    const names = many(2000, (n) => `${n.toString(26).replace(/\d/g, (digit) => "qrstuvwxyz"[digit])}service`);
    expect(limitsFor(names).length).toBeLessThan(1500);
  });

  it("parses as .env, and leaves five times the longest search, whatever the headers", () => {
    const piece = fc.oneof(
      fc.constantFrom(
        "api",
        "API",
        "req-",
        "-",
        " ",
        "*",
        "'",
        '"',
        "$",
        "#",
        ",",
        ";",
        "=",
        "\n",
        "é",
        "İ",
        "1;kibana:",
      ),
      fc.nat(99_999).map(String),
      fc.string({ unit: "binary", maxLength: 2 }),
    );
    const header = fc.array(piece, { minLength: 1, maxLength: 4 }).map((pieces) => pieces.join(""));
    const searches = fc.array(fc.tuple(header, fc.nat(400_000)), { maxLength: 40, size: "max" });
    const property = fc.property(searches, fc.constantFrom(3, 100), (given, maxCallers) => {
      const { traffic, verdicts } = look(given, maxCallers);
      const text = policyText(propose(traffic), { traffic, ...EVERY_CAUTION });
      expect(text.replace(/^export \w+=(?:true|2000|'[^'\n]*')$/gm, "")).not.toMatch(/['"`$;&|<>(){}!\\]|^[^#\n]/m);
      const { policy, warnings } = readSettings(parseEnvFile(text), { cluster: false });
      expect(warnings).toEqual([]);
      for (const { search, caller, ageMs } of verdicts)
        if (caller) expect(judgeAge(search, policy, new Map()).rule.limitMs).toBeGreaterThanOrEqual(5 * ageMs);
    });
    fc.assert(property, { seed: 14, numRuns: 300 });
  });
});

describe("suggest", () => {
  it("counts each search once, leaves out jobs, and says what is untagged and that it saw too little", async () => {
    const { run, cluster } = await operator("");
    cluster.search(undefined, { ageMs: 1000 });
    cluster.search("api", { ageMs: 9e6, parent: cluster.add({ action: "indices:data/write/reindex" }) });
    const { status, json } = await run(["suggest", "--for", "1.5s", "--json"]);
    expect([status, json]).toMatchObject([
      0,
      {
        limits: "api=10m, *=10m",
        overloadLimits: "api=5m, *=5m",
        maxCancels: 2000,
        callers: [{ caller: "api", seen: 1, longestMs: expect.any(Number), limitMs: 600_000 }],
        untagged: { seen: 1, share: 0.5 },
        warnings: [expect.stringContaining("too little")],
      },
    ]);
    expect([...cluster.sent("get"), ...cluster.sent("cancel")]).toEqual([]);
  });

  it("on Ctrl-C prints what a shell can run, with its cautions", async () => {
    const { start, cluster } = await storm();
    cluster.search("$(touch x)'`touch y`");
    cluster.search(undefined);
    const answers = [undefined, refusal(503)];
    cluster.faults.list = ({ query }) => (query.detailed ? undefined : answers.shift());
    const running = start(["suggest", "--per-caller"]);
    await until("a look to fail", () => running.stderr.includes("A listing failed"));
    running.child.kill("SIGINT");
    expect(await running.ended).toBe(0);
    expect(running.stdout.replaceAll("\n# ", " ")).toMatch(
      /11% of the searches were untagged.*REAPER_UNTAGGED_LIMIT.*was overloaded.*1 look failed/s,
    );
    const script = `${running.stdout}\nls; printenv REAPER_LIMITS`;
    expect(await runCommand("sh", ["-ec", script], { cwd: scratchDir() })).toBe("web=1m, reports=1m, *=10m\n");
  });

  it("says what its lines would replace, which rules stay, and that it may not read the pools", async () => {
    const { run, cluster } = await operator("billing=never, nightly=2h");
    cluster.faults.stats = () => refusal(403, "security_exception");
    const env = { REAPER_RULES: '[{"name": "logs", "index": "logs", "limit": "1h"}]', REAPER_MAX_CANCELS: "50" };
    const { json } = await run(["suggest", "--for", "1.5s", "--json"], env);
    expect(json.maxCancels).toBeNull();
    expect(json.limits).toBe("api=10m, billing=never, *=10m");
    expect(json.warnings.join(" ")).toMatch(/pools could not be read.*replace your REAPER_LIMITS\..*REAPER_RULES stay/);
  });

  it("can be added to a file whose last line has no end, and shows its cautions beside it", async () => {
    const { run, cluster } = await operator("");
    cluster.faults.stats = () => refusal(403, "security_exception");
    const { stdout, stderr } = await run(["suggest", "--for", "1s"]);
    expect(parseEnvFile(`ES_PASSWORD=secret${stdout}`).ES_PASSWORD).toBe("secret");
    expect(stderr).toMatch(/refused the right to read the thread pools.*too little to go by/s);
  });

  it("suggests nothing when it could never look", async () => {
    const { run, cluster } = await operator("");
    cluster.faults.list = () => refusal(503);
    expect(await run(["suggest", "--for", "1s"])).toMatchObject({ status: 1, stdout: "" });
  });
});
