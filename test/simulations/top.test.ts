import { describe, expect, it } from "vitest";
import { findMatches } from "../../cli/cancel/matches.js";
import { sparingPolicy } from "../../cli/cancel/policy.js";
import { groupsOf } from "../../cli/top/groups.js";
import { topJson } from "../../cli/top/json.js";
import { observeBriefly } from "../../cli/top/observer.js";
import { RecentThreads } from "../../cli/top/recent.js";
import { linesOfView } from "../../cli/top/view.js";
import { pooledSimulation } from "../fake/pool.js";

const LONG_MS = 60_000;
const asking = (query) => ({
  description: `indices[logs], search_type[QUERY_THEN_FETCH], source[${JSON.stringify({ query })}]`,
});
const typed = (word) => asking({ wildcard: { message: { wildcard: `*${word}*` } } });
const panel = (n) => asking({ term: { [`field_${"abcdefghij"[n % 10]}`]: 1 } });

/** What `top --once` prints, when it is started after `ms`. */
async function top({ clock, command }, ms = 100) {
  const run = command();
  const isEnough = ({ culprit }, looks) => culprit !== undefined || looks >= 3;
  const seen = await clock.run(clock.sleep(ms).then(() => observeBriefly(run, isEnough)));
  const { policy } = run.settings;
  const context = {
    program: "search-reaper",
    options: {},
    policy,
    sparing: sparingPolicy(run.settings, {}),
    variables: {},
  };
  const lines = linesOfView(seen, { by: "caller", groups: groupsOf(seen, "caller"), cluster: "c", context });
  return { headline: lines[0], text: lines.join("\n"), json: topJson(seen, "caller", "c") };
}

const likeHolders = ({ clock, command }) => clock.run(findMatches(command(), { likeHolders: true }));

describe("leading wildcards on one thread", () => {
  const WORDS = "red tan blue green pink grey black white teal gold rust plum".split(" ");

  it.each([
    [WORDS.slice(0, 2), 2, 0],
    [WORDS, 12, 0],
    [["red", "red", "tan", "tan", "blue"], 2, 3],
  ])("of %j: %d end and %d are said to remain, and no difference is claimed", async (words, ended, unlike) => {
    const sim = pooledSimulation({ threads: 1 });
    for (const word of words) sim.search("api", LONG_MS, typed(word));
    const { headline, text } = await top(sim);
    const matches = await likeHolders(sim);
    expect(headline).toContain("Top holder: api");
    expect([matches.chosen.length, matches.unlike]).toEqual([ended, unlike]);
    expect(text + matches.cause).not.toContain("Set apart");
  });
});

describe("in a flood of short searches, top", () => {
  /** The searches of `web` are more, and take a twentieth of the thread time. */
  function flood(tagOf, queryOf) {
    const sim = pooledSimulation({ threads: 4 });
    sim.every(30, [0, 6000], (n) => sim.search(tagOf(n), 150, queryOf(n)));
    sim.every(20, [0, 6000], () => sim.search("web", 5));
    return sim;
  }

  it("names who has the threads, and a watch that reaches untagged searches", async () => {
    const sim = flood(() => undefined, panel);
    const { headline, text, json } = await top(sim, 2000);
    expect(headline).toMatch(/^1 of 2 nodes overloaded\. Most thread time: \(untagged\), (9\d|100)%$/);
    expect(text).toMatch(/REAPER_UNTAGGED_OVERLOAD_LIMIT=1m .*reap --watch --max-wait 500ms/);
    expect(text).toMatch(/^CALLER .* SHARE .*\n\(untagged\) .* (9\d|100)% .*\nweb /m);
    expect(json).toMatchObject({ culprit: null, groups: [{ threads: expect.closeTo(4, 0) }, { key: "web" }] });
    expect(json.groups[1].searches).toBeGreaterThan(json.groups[0].searches);
  });

  it("names nobody for the threads of a node that has no queue", async () => {
    const sim = flood(() => "panels", panel);
    for (let n = 0; n < 4; n++) sim.search("calm", LONG_MS, { on: ["n2"] });
    expect((await top(sim, 2000)).headline).toMatch(/Most thread time: panels, (9\d|100)%$/);
  });

  it.each([
    ["one shape", () => panel(0), /Most thread time: fingerprint \w{12}, \d+%$/],
    ["many shapes", panel, /No search, caller or shape stands out\.$/],
  ])("lets no request's id pass for the caller of %s", async (_, queryOf, words) => {
    const { headline, text } = await top(
      flood((n) => `req-${n}`, queryOf),
      2000,
    );
    expect(headline).toMatch(words);
    expect(text).toContain("To shed heavy searches");
  });
});

it("goes by the thread time of the last ten seconds", () => {
  const recent = new RecentThreads();
  const take = (finding, now) => recent.take({ shares: [{ finding, threads: 4 }], threads: {} }, now)(String);
  take("early", 0);
  expect(take("late", 9000).get("early")).toEqual({ threads: 2, sharePercent: 50 });
  expect([...take("late", 10_000)]).toEqual([["late", { threads: 4, sharePercent: 100 }]]);
});

it.each([0, 1])("says that a cancelled search holds the only thread, beside %d on a calm node", async (others) => {
  const sim = pooledSimulation({ threads: 1, noticeMs: LONG_MS });
  const { key } = sim.search("api", LONG_MS);
  sim.search("web", 5);
  if (others) sim.search("calm", LONG_MS, { on: ["n2"] });
  sim.cluster.handle("POST", `/_tasks/${key}/_cancel`);
  const { headline, text } = await top(sim);
  expect(headline).toBe("1 of 2 nodes overloaded. Cancelled searches still hold the threads.");
  expect(text).not.toContain("reap --watch");
  await expect(likeHolders(sim)).rejects.toThrow("are cancelled already");
});

it("takes no silent node for a calm one", async () => {
  const sim = pooledSimulation({ threads: 1 });
  sim.cluster.nodes.add("n3");
  sim.cluster.frozen.add("n3");
  expect(await top(sim)).toMatchObject({
    headline: "1 of 3 nodes did not answer. The others are not overloaded.",
    json: { unseenNodes: 1 },
  });
  await expect(likeHolders(sim)).rejects.toThrow("1 node did not answer");
  for (const tag of ["api", "web"]) sim.search(tag, LONG_MS);
  expect((await top(sim)).text).toMatch(/^1 of 3 nodes overloaded.*\n.*Not counted: 1 silent node/);
});
