import { describe, expect, it } from "vitest";
import { readDescription } from "../../functions/reaper/search/description.js";
import { fingerprint } from "../../functions/reaper/search/fingerprint.js";
import { refusal } from "../fake/cluster.js";
import { keys, operator, searching, storm } from "./fixtures.js";

describe("cancel by conditions", () => {
  it("takes only the searches for which all of them hold", async () => {
    const { run, cluster } = await operator("");
    const search = (tag, options) => cluster.search(tag, { description: searching("sales-eu", "price"), ...options });
    const guilty = [search('{"service":"Reports-EU","clientTimestamp":0}'), search("reports-us")];
    search("web");
    search("reports-us", { ageMs: 100 });
    search("reports-us", { description: searching("sales-eu") });
    search("reports-us", { description: searching("logs", "price") });
    const wider = search("reports-us", { description: searching("sales-eu,logs", "price") });
    const [{ key: shape }] = (await run(["top", "--json", "--by", "fingerprint"])).json.groups;
    const flags = ["--caller", "reports-*", "--index", "sales-*", "--older-than", "30s", "--fingerprint", shape];
    expect(await run(["cancel", ...flags, "--yes"])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^Shape \w{12}: .*price.*Of 3 searches: 2 cancelled, 1 spared\.\n$/ms),
      stderr: expect.stringContaining(`${wider.key} was spared: it also searches indices`),
    });
    expect(cluster.cancelledIds.sort()).toEqual(keys(...guilty));
  });

  it("knows Kibana's callers, and takes untagged searches by name but not for *", async () => {
    const { run, cluster, top } = await operator("");
    const kibana = cluster.search("5f2b;kibana:application:discover:new");
    const untagged = cluster.search(undefined);
    const matching = async (caller) =>
      (await run(["cancel", "--json", "--dry-run", "--caller", caller])).json.searches.map(({ taskId }) => taskId);
    expect(await Promise.all(["kibana:discover", "(untagged)", "*"].map(matching))).toEqual([
      keys(kibana),
      keys(untagged),
      keys(top, kibana),
    ]);
    expect(cluster.cancelledIds).toEqual([]);
  });

  it("spares never, and a doubt about never, unless forced; and jobs even then", async () => {
    const { run, cluster, top } = await operator("billing=never");
    const env = {
      REAPER_UNTAGGED_LIMIT: "never",
      REAPER_RULES: '[{"name": "ledger", "caller": "api", "index": "ledger", "limit": "never"}]',
    };
    const protectedOnes = [
      cluster.search("billing"),
      cluster.search(undefined),
      cluster.search("api", { description: searching("logs,ledger") }),
      cluster.search("api", { action: "indices:data/read/scroll" }),
    ];
    const job = cluster.search("api", { parent: cluster.add({ action: "indices:data/write/reindex" }) });
    const all = ["cancel", "--json", "--yes", "--older-than", "1s"];
    const { json } = await run(all, env);
    expect(cluster.cancelledIds).toEqual(keys(top));
    expect(json.spared.map(({ taskId }) => taskId).sort()).toEqual(keys(...protectedOnes, job));
    const { stdout } = await run(["cancel", "--yes", "--older-than", "1s", "--force"], env);
    expect(stdout).toContain("4 searches to cancel");
    expect(cluster.cancelledIds.sort()).toEqual(keys(top, ...protectedOnes));
  });

  it("spares a never by fingerprint or by the whole header", async () => {
    const { run, cluster, top } = await operator("");
    const description = searching("logs", "ledger");
    const rules = [
      { name: "ledger", fingerprint: fingerprint(readDescription(description, "search").queries), limit: "never" },
      { name: "board", opaqueId: "*dashboards:7", overloadLimit: "never" },
    ];
    const protectedOnes = [cluster.search("api", { description }), cluster.search("1;kibana:dashboard:dashboards:7")];
    const { json } = await run(["cancel", "--json", "--yes", "--older-than", "1s"], {
      REAPER_RULES: JSON.stringify(rules),
    });
    expect(json.spared.map(({ taskId }) => taskId).sort()).toEqual(keys(...protectedOnes));
    expect(cluster.cancelledIds).toEqual(keys(top));
  });

  it("spares never under every name that a search has, and as an overload limit", async () => {
    const { run, cluster, top } = await operator("kibana:dashboard=never, kibana:task manager:run alerting:*=never");
    const env = {
      REAPER_OVERLOAD_LIMITS: "checkout=never, *=2s",
      REAPER_RULES: JSON.stringify([
        { name: "ledger", index: "ledger", limit: "never" },
        { name: "ppl", kind: "ppl", limit: "never" },
      ]),
    };
    const ppl = cluster.add({ action: "cluster:admin/opensearch/ppl", tag: "analyst", ageMs: 70_000 });
    const protectedOnes = [
      ...[".ds-ledger-2026.01.01-000001", "eu:ledger", "partial-ledger"].map((index) =>
        cluster.search("api", { description: searching(index) }),
      ),
      cluster.search(undefined, { description: searching("ledger") }),
      cluster.search("1;kibana:dashboard:dashboards:7"),
      cluster.search("1;kibana:task%20manager:run%20alerting%3Asiem.queryRule:7"),
      cluster.search("analyst"),
      cluster.search("checkout"),
    ];
    const otherTask = cluster.search("1;kibana:task%20manager:run%20reporting:7");
    const all = ["cancel", "--json", "--yes", "--older-than", "1s"];
    const { json } = await run(all, env);
    expect(cluster.cancelledIds.sort()).toEqual(keys(top, otherTask));
    expect(json.spared.map(({ taskId }) => taskId).sort()).toEqual(keys(ppl, ...protectedOnes));
    await run([...all, "--force", "--caller", "checkout"], env);
    expect(cluster.cancelledIds.at(-1)).toBe(protectedOnes.at(-1).key);
  });

  it.each(["\u00A0", "\u00A0 "])("spares a never that was pasted with a no-break space (%#)", async (space) => {
    const { run, cluster, top } = await operator(`kibana:task${space}manager=never`);
    cluster.search("1;kibana:task%20manager:run%20reporting:7");
    await run(["cancel", "--yes", "--older-than", "1s"]);
    expect(cluster.cancelledIds).toEqual(keys(top));
  });

  it("chooses by a Kibana task's type, and by an index only as it was written", async () => {
    const { run, cluster, top } = await operator("");
    const alert = cluster.search("1;kibana:task%20manager:run%20alerting%3Ax:7", { description: searching("eu:logs") });
    const matching = async (flags) =>
      (await run(["cancel", "--json", "--dry-run", ...flags])).json.searches.map(({ taskId }) => taskId);
    expect(await matching(["--caller", "kibana:task manager:run alerting:*"])).toEqual(keys(alert));
    expect(await matching(["--index", "logs"])).toEqual(keys(top));
  });

  it.each([
    ["--caller", "batch"],
    ["--opaque-id", "batch"],
  ])("with %s ends an msearch through its searches, on a server that its own cancel may hang", async (...flags) => {
    const { run, cluster } = await operator("");
    const msearch = cluster.add({ action: "indices:data/read/msearch", tag: "batch", endsWithChildren: true });
    const inner = cluster.search("batch", { parent: msearch });
    expect(await run(["cancel", "--json", "--yes", ...flags])).toMatchObject({
      status: 0,
      json: { searches: [{ taskId: msearch.key, outcome: "stopped" }] },
    });
    expect(cluster.cancelledIds).toContain(inner.key);
    expect(cluster.cancelledIds).not.toContain(msearch.key);
  });

  it("spares what it cannot check, and fails; but not for a search that has only ended", async () => {
    const { run, cluster, top } = await operator("");
    const [hidden, quick] = [cluster.search("api"), cluster.search("api", { shards: 0 })];
    cluster.faults.get = ({ id }) => {
      cluster.tasks.delete(quick.key);
      return id === hidden.key ? refusal(503) : undefined;
    };
    expect(await run(["cancel", "--json", "--yes", "--index", "logs"])).toMatchObject({
      status: 1,
      json: { spared: [{ taskId: hidden.key, reason: "its description could not be fetched" }] },
    });
    expect(cluster.cancelledIds).toEqual(keys(top));
  });

  it("fetches at most 2,000 descriptions to find its matches", async () => {
    const { run, cluster } = await operator("");
    for (let n = 0; n < 2100; n++) cluster.search("api", { shards: 0 });
    const { status, stderr } = await run(["cancel", "--yes", "--index", "sales"]);
    expect([status, stderr]).toEqual([1, expect.stringContaining("more were spared: its description")]);
    expect(cluster.sent("get").length).toBeLessThanOrEqual(2000);
  });

  it("heeds the cap, and counts all that it held back", async () => {
    const { run, cluster } = await operator("");
    for (let n = 0; n < 120; n++) cluster.search("api", { shards: 0 });
    expect(await run(["cancel", "--yes", "--caller", "api"], { REAPER_MAX_CANCELS: "1" })).toMatchObject({
      status: 1,
      stdout: expect.stringContaining("Of 121 searches: 1 cancelled, 120 held back by REAPER_MAX_CANCELS"),
    });
  });

  it.each([
    [["--like-holders", "--yes"], {}, 1, /no node is out of threads/],
    [["--caller", "api"], {}, 2, /add --yes/],
    [["--caller", "ap", "--yes"], {}, 1, /No running search matches/],
    [["--caller", "api,web", "--yes"], {}, 1, /one pattern, not a list/],
    [
      ["--caller", "api", "--yes"],
      { REAPER_DRY_RUN: "true" },
      0,
      /REAPER_DRY_RUN is on, so no cancel was sent\. To cancel, put REAPER_DRY_RUN=false before the command\.\n$/,
    ],
    [["--opaque-id", "api", "--dry-run"], {}, 0, /--dry-run is on, so no cancel was sent\.\n$/],
  ])("with %j and %j cancels nothing, and says why last", async (flags, env, status, message) => {
    const { run, cluster } = await operator();
    expect(await run(["cancel", ...flags], env)).toMatchObject({ status, stderr: expect.stringMatching(message) });
    expect(cluster.cancelledIds).toEqual([]);
  });
});

it("says last, also beside JSON, that --like-holders leaves others of the shape running", async () => {
  const { run, cluster, runaways } = await storm();
  cluster.search("reports", { description: searching("sales", "price").replace('"x"', '"other"') });
  const { status, stderr } = await run(["cancel", "--like-holders", "--yes", "--json"]);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/Left running: 1 search of the same shape.*\n$/)]);
  expect(cluster.cancelledIds.sort()).toEqual(keys(...runaways));
});
