import { request as httpRequest } from "node:http";
import { Client } from "@elastic/elasticsearch";
import { expect, it } from "vitest";
import { tag } from "../../tag/index.js";
import { forThisTest } from "../fake/fixtures.js";
import { listen } from "../fake/serve.js";
import { cli } from "../rig/cli.js";
import { attempt, until } from "../rig/processes.js";
import { JS_EXAMPLES, PYTHON_EXAMPLES } from "../rig/snippets.js";
import { describeWith } from "../rig/suite.js";
import { findPython, ROOT } from "../rig/tools.js";
import { loadIndex } from "../rig/workload.js";
import { idOf, tagOf } from "./fixtures.js";

/** The CLI, the clients and a watch, for Elasticsearch 8 on a node named `only`. */
export function testOperating(rig) {
  const run = (args, env, options) => cli([...args, "--json"], { ES_URL: rig.server.url, ...env }, options);
  const tops = async () => (await rig.workload.tasks()).filter((task) => !task.parent_task_id);

  it("has plan show what reap then does: an index rule cancels a search and spares its twin", async () => {
    const { server, workload } = rig;
    await loadIndex(server, "ledger");
    const sent = workload.search("api");
    workload.search("api", { index: "ledger" });
    await workload.running(2);
    const env = { REAPER_RULES: '[{"name": "numbers", "index": "num*", "limit": "1s"}]', REAPER_LIMITS: "api=1h" };

    const { searches } = (await run(["plan"], env)).json;
    const [overdue, spared] = searches.toSorted((a, b) => a.verdict.localeCompare(b.verdict));
    expect(overdue).toMatchObject({ verdict: "overdue", rule: "numbers", indices: ["numbers"] });
    expect(spared).toMatchObject({
      verdict: "spared",
      rule: "api",
      indices: ["ledger"],
      fingerprint: overdue.fingerprint,
    });

    for (const grouping of ["nodes", "parents", "none"]) {
      const { text: input } = await server.request("GET", `/_tasks?detailed&pretty&group_by=${grouping}`);
      const saved = (await run(["plan", "--from", "-"], env, { input })).json.searches;
      expect(new Set(saved)).toEqual(new Set(searches.map((line) => ({ ...line, ageMs: expect.any(Number) }))));
    }

    expect(await run(["reap"], env)).toMatchObject({
      status: 0,
      json: { searches: [{ taskId: overdue.taskId, outcome: "stopped" }] },
    });
    expect((await sent).text).toContain("cancelled");
    expect((await tops()).map((task) => [idOf(task), task.cancelled])).toEqual([[spared.taskId, false]]);
  });

  it("has cancel stop the search with that very X-Opaque-Id, and then another by its task", async () => {
    const sent = rig.workload.search("SALES-DAVE-000001");
    rig.workload.search("SALES-DAVE-0000012");
    await rig.workload.running(2, 0);
    expect(await run(["cancel", "--opaque-id", "SALES-DAVE-000001"])).toMatchObject({
      status: 0,
      json: { searches: [{ outcome: "stopped" }] },
    });
    expect((await sent).text).toContain("cancelled");

    const left = await tops();
    expect(left.map((task) => [tagOf(task), task.cancelled])).toEqual([["SALES-DAVE-0000012", false]]);
    expect((await run(["cancel", "--task", idOf(left[0])])).json.searches).toMatchObject([{ outcome: "stopped" }]);
  });

  it("has tasks filter by node, action and parent, and wait for a task's end", async () => {
    const { server, workload } = rig;
    workload.search("api");
    const id = idOf((await workload.running(1))[0]);
    const actions = async (...flags) =>
      (await run(["tasks", ...flags])).json.tasks.map(({ action }) => action.replace("indices:data/read/", ""));
    expect(await actions("--nodes", "only", "--actions", "*search*")).toEqual([
      "search",
      "search[phase/query]",
      "search[phase/query]",
    ]);
    expect(await actions("--nodes", "another")).toEqual([]);
    expect(await actions("--actions", "*/search")).toEqual(["search"]);
    expect(await actions("--parent", id)).toEqual(["search[phase/query]", "search[phase/query]"]);

    const waiting = run(["tasks", id, "--wait"]).then(async (result) => ({ ...result, left: await tops() }));
    const polled = await run(["tasks", id, "--detailed"]);
    expect(polled.json).toMatchObject({
      completed: false,
      task: { taskId: id, description: expect.stringContaining("indices[numbers]") },
    });
    await workload.running(1, polled.json.task.runningMs + 1500);
    await server.api("POST", `/_tasks/${id}/_cancel`);
    expect(await waiting).toMatchObject({ status: 0, json: { completed: true, task: { taskId: id } }, left: [] });
  });

  it("reaps a search that the helper tagged and the official client sent", async () => {
    // Version 9 of the client needs telling that the server is version 8.
    const type = "application/vnd.elasticsearch+json; compatible-with=8";
    const client = new Client({ node: rig.server.url, headers: { accept: type, "content-type": type } });
    const opaqueId = tag("café", { fields: { team: 'a "b"\n' }, timestamp: true });
    const sent = client
      .search({ index: "numbers", query: rig.workload.query(), allow_partial_search_results: false }, { opaqueId })
      .catch((error) => error);
    await rig.workload.running(1);
    const { audit } = await rig.reap({
      REAPER_RULES: JSON.stringify({ name: "team", caller: "café", tag: { team: "a *" }, limit: "1s" }),
    });
    expect(audit).toMatchObject([{ caller: "café", outcome: "stopped" }]);
    expect((await sent).message).toContain("cancelled");
    await client.close();
  });

  async function reapsExample(_, programFor) {
    const { server, workload } = rig;
    await server.api("PUT", "/numbers/_alias/logs");
    // A task does not show the parameters that its request had.
    const paths = [];
    const recorder = await forThisTest(
      listen((request, response) => {
        const { method, headers, url } = request;
        paths.push(url);
        const passOn = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
        request.pipe(httpRequest(server.url + url, { method, headers }, passOn));
      }),
    );
    const { command, args, input } = await programFor(recorder.url, workload.query());
    const ended = attempt(command, args, { input, cwd: ROOT });
    const endedEarly = ended.then(({ stderr }) => Promise.reject(new Error(`The example ended by itself. ${stderr}`)));
    await Promise.race([workload.running(1), endedEarly]);
    const { audit } = await rig.reap({ REAPER_LIMITS: "apiServer=1s", REAPER_LOG_QUERIES: "true" });
    expect(audit).toMatchObject([
      { caller: "apiServer", indices: ["logs"], query: expect.stringContaining("gauss"), outcome: "stopped" },
    ]);
    expect(paths).toEqual(["/logs/_search?allow_partial_search_results=false"]);
    expect(await ended).toMatchObject({ status: 1, stderr: expect.stringContaining("cancelled") });
  }

  it.each(Object.entries(JS_EXAMPLES))("reaps the search of the manual's example for %s", reapsExample);

  describeWith(findPython, "in Python", () => {
    it.each(Object.entries(PYTHON_EXAMPLES))("reaps the search of the manual's example for %s", reapsExample);
  });

  it("shows a tag in the listing that carries it, as the manual says", async () => {
    const path = "/_tasks?actions=*tasks/lists&filter_path=**.headers";
    expect((await rig.server.request("GET", path, { headers: { "X-Opaque-Id": "probe" } })).text).toContain("probe");
  });

  it("spares a protected index when it is searched untagged, by date math or through a point in time", async () => {
    const { server, workload } = rig;
    await server.api("PUT", `/numbers/_alias/numbers-${new Date().getUTCFullYear()}`);
    const { id } = await server.api("POST", "/numbers/_pit?keep_alive=1m");
    workload.send("api", "/_search", { size: 1, pit: { id }, query: workload.query() });
    await workload.running(1, 200);
    workload.search(undefined);
    workload.search("api", { index: encodeURIComponent("<numbers-{now{yyyy}}>") });
    await workload.running(3);
    const { audit, metrics } = await rig.reap({
      REAPER_RULES: '{"name": "kept", "index": "numbers*", "limit": "never"}',
      REAPER_LIMITS: "*=1s",
      REAPER_UNTAGGED_LIMIT: "1s",
    });
    expect(audit).toEqual([]);
    expect(metrics).toMatchObject({ SearchesRunning: 3, SearchesOverdue: 0 });
    const { text: input } = await server.request("GET", "/_tasks?detailed");
    const env = { REAPER_RULES: '{"name": "kept", "index": "numbers*", "limit": "never"}' };
    const { searches } = (await run(["plan", "--from", "-"], env, { input })).json;
    expect(searches.map(({ rule }) => rule)).toEqual(["kept", "kept", "kept"]);
  });

  it("has a watch cancel a search that began after the invocation did", async () => {
    const listings = async () => (await rig.server.api("GET", "/_nodes/usage?filter_path=nodes.*.rest_actions")).nodes;
    const before = JSON.stringify(Object.values(await listings())[0].rest_actions.list_tasks_action);
    const invocation = rig.lambda.invoke(
      { ES_URL: rig.server.url, REAPER_LIMITS: "api=2s", REAPER_WATCH: "true" },
      15_000,
    );
    await until(
      "the first listing",
      async () => JSON.stringify(Object.values(await listings())[0].rest_actions.list_tasks_action) !== before,
    );
    const answer = await rig.workload.search("api");
    expect(answer.text).toContain("cancelled");
    const { audit, metrics } = await invocation;
    expect(audit).toMatchObject([{ outcome: "stopped", ageMs: expect.toSatisfy((ms) => ms > 2000) }]);
    expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesCancelled: 1 });
  });
}
