import { writeFileSync } from "node:fs";
import { join } from "node:path";
import stringWidth from "string-width";
import { describe, expect, it } from "vitest";
import { refusal } from "../fake/cluster.js";
import { attempt, cleanEnv, until } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { operator, searching, storm } from "./fixtures.js";

const TERMINAL = { columns: 80, rows: 24 };
const LEAVE_SCREEN = "\u001b[?7h\u001b[?25h\u001b[?1049l";
const [UP, DOWN, PAGE_DOWN] = ["\u001b[A", "\u001b[B", "\u001b[6~"];
const shows = (top, text) => until(`"${text}" on the screen`, () => top.screen().join("\n").includes(text), 20_000, 20);

describe("top, once", () => {
  it("puts those that hold the threads before older and more numerous searches, with no policy", async () => {
    const { run, cluster, url } = await storm();
    cluster.strain = { n1: { trips: 7, rejected: 3 }, n2: { trips: 7, rejected: 3 } };
    const node = {
      ...{ threads: 2, active: 2, queue: 5, overloaded: true, state: "overloaded" },
      heap: { maxBytes: 2 ** 30, usedBytes: Math.ceil(0.4 * 2 ** 30), reservedBytes: 0 },
      sinceStart: { trips: 7, rejected: 3 },
      whileWatching: { trips: 0, rejected: 0 },
    };
    expect((await run(["top", "--once", "--json"], { ES_URL: url.replace("//", "//me:secret@") })).json).toEqual({
      cluster: new URL(url).host,
      culprit: {
        caller: "reports",
        fingerprints: [expect.stringMatching(/^\w{12}$/)],
        shape: expect.stringContaining("price"),
        searches: 2,
        heldMs: expect.toSatisfy((ms) => ms >= 1000),
        because: null,
      },
      nodes: [
        { node: "n1", ...node },
        { node: "n2", ...node },
      ],
      unseenNodes: 0,
      groups: [
        {
          key: "reports",
          searches: 2,
          holding: 2,
          waiting: 0,
          oldestMs: expect.any(Number),
          threads: 4,
          sharePercent: 100,
        },
        { key: "web", searches: 5, holding: 0, waiting: 5, oldestMs: expect.any(Number), threads: 0, sharePercent: 0 },
      ],
    });
    expect(cluster.cancelledIds).toEqual([]);
  });

  it("names the holder among 1,500 searches in 80 columns, and a command that as printed ends just its searches", async () => {
    const { run, cluster, runaways, url } = await storm("", 1500);
    for (const runaway of runaways) runaway.tag = "kibana:a long name";
    const file = join(scratchDir(), "it's here.env");
    writeFileSync(file, "REAPER_LIMITS=*=5m\nREAPER_OVERLOAD_LIMITS=*=2s\n");
    const { stdout } = await run(["top", "--url", url, "--settings", file], { COLUMNS: "80", ES_URL: "" });
    expect(stdout).toMatch(/^2 of 2 nodes overloaded\. Top holder: kibana:a lon.*, fingerprint [0-9a-f]{12}\n/);
    expect(stdout).toMatch(/^kibana:a long.* \w{12} +2 +2 +0 +[\d.]+s +5m +2s$/m);
    expect(Math.max(...stdout.split("\n").map((line) => stringWidth(line)))).toBeLessThanOrEqual(80);
    expect(cluster.sent("get").length).toBeLessThanOrEqual(500);

    const [, command] = /To stop it:\s+((?:.*\\\n)*.*)/.exec(stdout);
    expect(command).toContain("--settings");
    const pasted = await attempt("sh", ["-ec", `${command} --yes`], { env: cleanEnv(), cwd: scratchDir() });
    expect(pasted).toMatchObject({ status: 0, stdout: expect.stringContaining("Evidence: 2 searches") });
    expect(cluster.cancelledIds).toEqual(runaways.map(({ key }) => key));
  });

  it("offers for untagged holders a watch that as printed reaches them", async () => {
    const { run, runaways, env } = await storm();
    for (const runaway of runaways) runaway.tag = undefined;
    const { stdout } = await run(["top", "--dry-run"], { COLUMNS: "80" });
    const [, command] = /To shed heavy searches:\s+((?:.*\\\n)*.*)/.exec(stdout);
    // A plan under the same settings ends by itself.
    const asPlan = command.replace("reap --watch", "plan --json").replace("--dry-run", "");
    const pasted = await attempt("sh", ["-ec", asPlan], { env: cleanEnv(env), cwd: scratchDir() });
    expect(command).toMatch(/reap --watch[\s\\]+--dry-run/);
    expect(JSON.parse(pasted.stdout).searches.at(-1)).toMatchObject({ caller: "(untagged)", overloadLimitMs: 60_000 });
  });

  it("looks once at a cluster with no queue, and calls no node ok that is short of heap or does not say", async () => {
    const { run, cluster } = await operator("");
    cluster.nodes.add("n3").add("n4");
    cluster.strain = { n1: { trips: 99, rejected: 99 }, n2: { used: 0.99 }, n3: { reserved: 0.31 }, n4: null };
    const { stdout } = await run(["top"]);
    expect(stdout).toMatch(/^2 of 4 nodes in trouble, with threads to spare\.\n/);
    expect(stdout).toContain("name-n2: 99% of its heap is in use, which may include garbage.");
    expect(stdout.match(/^name-n\d .*/gm).map((line) => line.split(/ {2,}/).slice(4))).toEqual([
      ["99%", "0%", "heap nearly full"],
      ["40%", "31%", "heap reserved"],
      ["40%", "0%", "ok"],
      ["?", "?", "heap unknown"],
    ]);
    expect(cluster.sent("list")).toHaveLength(1);
  });

  it("ranks a holder on an overloaded node above a busier caller on a calm one", async () => {
    const { run, cluster } = await operator("");
    cluster.tasks.clear();
    cluster.threads = 3;
    const on = (node, tag) => cluster.search(tag, { shard: { node }, shards: tag === "reports" ? 3 : 1 });
    for (const tag of ["calm", "calm", "calm"]) on("n2", tag);
    for (const tag of ["reports", "web"]) on("n1", tag);
    const { groups } = (await run(["top", "--json"])).json;
    expect(groups.map(({ key }) => key)).toEqual(["reports", "calm", "web"]);
  });

  it("groups by a search's indices, in whatever order it names them", async () => {
    const { run, cluster } = await operator("");
    for (const indices of ["a,b", "b,a"]) cluster.search("api", { description: searching(indices) });
    const { groups } = (await run(["top", "--json", "--by", "Index"])).json;
    expect(groups.map(({ key, searches }) => [key, searches])).toEqual([
      ["a,b", 2],
      ["logs", 1],
    ]);
  });

  it("lets no request's id pass for the caller of a fingerprint", async () => {
    const { run, cluster } = await operator("");
    for (const id of ["id-1", "id-2"]) cluster.search(id);
    expect((await run(["top", "--by", "FINGERPRINT"])).stdout).toMatch(/^\w{12} +\(3 callers\) /m);
  });

  it("shows the rest without the right to read the pools, and says so", async () => {
    const { run, cluster } = await storm();
    cluster.faults.stats = () => refusal(403, "security_exception");
    const { status, json, stderr } = await run(["top", "--json"]);
    expect([status, stderr]).toEqual([0, expect.stringContaining("cluster:monitor/nodes/stats")]);
    const unknown = { holding: null, waiting: null, threads: null, sharePercent: null };
    expect(json).toMatchObject({ nodes: [], unseenNodes: null, groups: [{ key: "web", ...unknown }, { searches: 2 }] });
  });
});

describe("top, on a terminal", () => {
  it("fits the screen, keeps other people's text as text, regroups on a key, and leaves on q", async () => {
    const { start, cluster, runaways } = await storm();
    for (let n = 0; n < 200; n++) cluster.search(`caller-${n}`);
    for (let n = 0; n < 40; n++) cluster.nodes.add(`idle${n}`);
    for (const runaway of runaways)
      Object.assign(runaway, { tag: `\u001b[2J${"検索".repeat(99)}`, description: searching("\u001b]0;x\u0007") });
    const top = start(["top"], TERMINAL);
    for (const [key, title] of [
      ["", "Top holder"],
      ["i", "INDEX"],
    ]) {
      top.child.stdin.write(key);
      await shows(top, title);
      const screen = top.screen();
      expect(screen).toHaveLength(24);
      expect(Math.max(...screen.map((line) => stringWidth(line)))).toBeLessThanOrEqual(80);
      expect(screen.join("")).not.toMatch(/\p{Cc}/u);
      expect(screen[0]).toMatch(/, fingerprint \w{12}$/);
      expect(screen.join("\n")).toMatch(/and \d+ more nodes/);
    }
    top.child.stdin.write("q");
    expect(await top.ended).toBe(0);
    expect(top.stdout.endsWith(LEAVE_SCREEN)).toBe(true);
    expect(cluster.sent("get").length).toBeLessThanOrEqual(50 * cluster.sent("list").length);
  });

  it("keeps its view through a failed look, asks once for what is refused, and leaves at once in a hang", async () => {
    const { start, cluster } = await storm();
    cluster.faults.stats = () => refusal(403, "security_exception");
    const answers = [undefined, undefined, refusal(503)];
    cluster.faults.list = () => (answers.length > 0 ? answers.shift() : "hang");
    const top = start(["top"], TERMINAL);
    await shows(top, "The latest look failed");
    expect(top.screen().join("\n")).toMatch(/^reports .* \? .*thread pools could not be read/ms);
    expect([cluster.sent("stats").length, cluster.sent("get").length]).toEqual([1, 7]);
    await until("a listing that hangs", () => cluster.sent("list").length > 3);
    top.child.stdin.write("\u0003");
    expect(await Promise.race([top.ended, until("nothing", () => false, 10_000).catch(() => "hung")])).toBe(0);
    expect(top.stdout.endsWith(LEAVE_SCREEN)).toBe(true);
  });

  it("gives a low terminal's rows to the callers", async () => {
    const top = (await storm()).start(["top"], { columns: 80, rows: 8 });
    await shows(top, "CALLER");
    expect(top.screen().join("\n")).toMatch(/^CALLER .*\nreports .*\nweb /m);
  });

  it("shows the query of a chosen row, and on a yes cancels only its holders and their like", async () => {
    const { start, cluster, runaways } = await storm();
    runaways[0].tag = JSON.stringify({ service: "reports", padding: "p".repeat(300), last: "of the header" });
    runaways[0].description = searching("sales", "price").replace('"x"', `"${"7,".repeat(45_000)}\\u001b[2J at last"`);
    const nth = (n, description, ageMs = 10) =>
      cluster.search(`{"service":"reports","n":${n}}`, { ageMs, description });
    const like = nth(3, searching("sales", "price"));
    nth(4, searching("sales", "price").replace('"x"', '"other"'));
    const top = start(["top", "--by", "caller"], TERMINAL);
    const press = (keys, text) => top.child.stdin.write(keys) && shows(top, text);
    await shows(top, "Top holder");
    await press(DOWN + DOWN, ">  web");
    await press("x", "Cancel 5 of the 5 searches of web? None was seen to keep a thread.");
    await press("\r", "Nothing was cancelled.");
    await press(`${UP}\r`, '{"query":{"term"');
    expect(top.screen().join("").replaceAll(" ", "")).toMatch(/p{300}","last":"oftheheader"}.*Shape.*price/);
    await press(PAGE_DOWN.repeat(140), 'last"}}}');
    await press("\rx", "Cancel 3 of the 4 searches of reports?");
    expect(cluster.cancelledIds).toEqual([]);
    nth(5, searching("sales", "price"), 0);
    top.child.stdin.write("yq");
    expect([await top.ended, top.stdout]).toEqual([0, expect.stringMatching(/Of 3 searches: 3 cancelled\.\n$/)]);
    expect(cluster.cancelledIds.sort()).toEqual([...runaways, like].map(({ key }) => key).sort());
  });

  it("heeds never, jobs and a dry run on its key, and tells of breakers that trip while it watches", async () => {
    const { start, cluster, top: oldest } = await operator("api=never");
    cluster.search("etl", { ageMs: 50_000, parent: cluster.add({ action: "indices:data/write/reindex" }) });
    cluster.search("web", { ageMs: 1000 });
    cluster.strain.n2 = { trips: 100, rejected: 40 };
    const top = start(["top", "--dry-run"], { columns: 160, rows: 24 });
    const press = (keys, text) => top.child.stdin.write(keys) && shows(top, text);
    await shows(top, "No node is overloaded.");
    cluster.strain.n2 = { trips: 112, rejected: 45 };
    await press("x", 'Nothing to cancel. 1 spared: its limit is never, by "api"');
    await press(`${DOWN}x`, "Nothing to cancel. 1 spared: part of a job");
    await press(`${DOWN}xy`, "1 would be cancelled. This is a dry run");
    await shows(top, "name-n2: its breakers are tripping; it is rejecting searches.");
    expect(top.screen().join("\n")).toMatch(/^name-n2 .* 12 +5 +tripping, rejecting$/m);
    expect([cluster.cancelledIds, cluster.isRunning(oldest)]).toEqual([[], true]);
  });

  it("gives the terminal back before it says that the login is wrong", async () => {
    const { start, cluster } = await storm();
    cluster.faults.list = () => refusal(401);
    const top = start(["top"], TERMINAL);
    expect([await top.ended, top.stderr]).toEqual([1, expect.stringContaining("refused the login")]);
    expect(top.stdout.endsWith(LEAVE_SCREEN)).toBe(true);
  });
});
