import stringWidth from "string-width";
import { describe, expect, it } from "vitest";
import { cancelCommand } from "../../cli/top/cancel-command.js";
import { refusal } from "../fake/cluster.js";
import { run as runCommand, until } from "../rig/processes.js";
import { operator, searching, storm } from "./fixtures.js";

const TERMINAL = { columns: 80, rows: 24 };
const LEAVE_SCREEN = "\u001b[?7h\u001b[?25h\u001b[?1049l";
const shows = (top, text) => until(`"${text}" on the screen`, () => top.screen().join("\n").includes(text), 20_000, 20);

describe("top, once", () => {
  it("puts those that hold the threads before older and more numerous searches, with no policy", async () => {
    const { run, cluster } = await storm();
    const node = { threads: 2, active: 2, queue: 5, overloaded: true };
    expect((await run(["top", "--once", "--json"])).json).toEqual({
      nodes: [
        { node: "n1", ...node },
        { node: "n2", ...node },
      ],
      groups: [
        { key: "reports", searches: 2, holding: 2, waiting: 0, oldestMs: expect.any(Number) },
        { key: "web", searches: 5, holding: 0, waiting: 5, oldestMs: expect.any(Number) },
      ],
    });
    expect(cluster.cancelledIds).toEqual([]);
  });

  it("names the holder among 1,500 searches, and a command that ends just its searches", async () => {
    const { run, cluster, runaways } = await storm("reports=5m", 1500);
    const lines = (await run(["top"])).stdout.split("\n");
    expect(lines[0]).toMatch(/^2 of 2 nodes overloaded\. Top holder: reports, fingerprint [0-9a-f]{12}$/);
    expect(lines.find((line) => line.startsWith("reports"))).toMatch(/ sales +2 +2 +0 +[\d.]+s +5m$/);
    expect(cluster.sent("get").length).toBeLessThanOrEqual(500);
    await run([...lines[2].split("search-reaper ")[1].split(" "), "--yes"]);
    expect(cluster.cancelledIds).toEqual(runaways.map(({ key }) => key));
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
    const { groups } = (await run(["top", "--json", "--by", "index"])).json;
    expect(groups.map(({ key, searches }) => [key, searches])).toEqual([
      ["a,b", 2],
      ["logs", 1],
    ]);
  });

  it("shows the rest without the right to read the pools, and says so", async () => {
    const { run, cluster } = await storm();
    cluster.faults.stats = () => refusal(403, "security_exception");
    const { status, json, stderr } = await run(["top", "--json"]);
    expect([status, stderr]).toEqual([0, expect.stringContaining("cluster:monitor/nodes/stats")]);
    expect(json).toMatchObject({ nodes: [], groups: [{ key: "web", holding: null, waiting: null }, { searches: 2 }] });
  });

  it.each(["x; touch y", "*"])("offers no command to paste with the caller %s", async (caller) => {
    const { run, runaways } = await storm();
    for (const runaway of runaways) runaway.tag = caller;
    expect((await run(["top"])).stdout).toMatch(
      /^To stop that query from any caller: search-reaper cancel --fingerprint \w+$/m,
    );
  });

  it("in 80 columns keeps both limits, and gives a command with its --url that a shell reads whole", async () => {
    const { run, runaways, url } = await storm("*=5m");
    for (const runaway of runaways) runaway.tag = "kibana:a long name";
    const { stdout } = await run(["top", "--url", url], { COLUMNS: "80", REAPER_OVERLOAD_LIMITS: "*=2s" });
    expect(stdout).toMatch(/^kibana:a long.* 5m +2s$/m);
    expect(Math.max(...stdout.split("\n").map((line) => stringWidth(line)))).toBeLessThanOrEqual(80);
    const [, command] = /To stop it: search-reaper (.*?)\n\n/s.exec(stdout);
    expect(await runCommand("sh", ["-ec", `printf '%s|' ${command}`])).toMatch(
      new RegExp(`^cancel\\|--caller\\|kibana:a long name\\|--fingerprint\\|\\w{12}\\|--url\\|${url}\\|$`),
    );
  });

  it("repeats no --url that holds a password or that a shell would act on", () => {
    for (const url of ["https://me:secret@127.0.0.1", "http://127.0.0.1/$(id)"])
      expect(cancelCommand("api", "(unknown)", url)).toEqual([
        "To stop it: search-reaper cancel --caller api --url ADDRESS",
      ]);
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
    await shows(top, "Top holder");
    expect(
      top
        .screen()
        .slice(4, 7)
        .map((line) => line.split(" ")[0]),
    ).toEqual(["CALLER", "reports", "web"]);
  });

  it("gives the terminal back before it says that the login is wrong", async () => {
    const { start, cluster } = await storm();
    cluster.faults.list = () => refusal(401);
    const top = start(["top"], TERMINAL);
    expect([await top.ended, top.stderr]).toEqual([1, expect.stringContaining("refused the login")]);
    expect(top.stdout.endsWith(LEAVE_SCREEN)).toBe(true);
  });
});
