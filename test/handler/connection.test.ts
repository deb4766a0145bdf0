import { describe, expect, it } from "vitest";
import { nodeFailure } from "../fake/cluster.js";
import { expectFailure, servedCluster, warmFunction } from "../fake/fixtures.js";
import { sendJson } from "../fake/serve.js";
import { freePort } from "../rig/processes.js";

const invoke = warmFunction();
const json = (status, body) => (_, response) => sendJson(response, status, body);
const error = (status, type) => json(status, { error: { type, reason: "why" }, status });
const JSON_TYPE = { "content-type": "application/json" };

function drip(_, response) {
  response.writeHead(200, JSON_TYPE).write('{"tasks":[');
  const timer = setInterval(() => response.write(" "), 20);
  response.on("close", () => clearInterval(timer));
}

it("sends nothing to the cluster when the settings are bad", async () => {
  const { url, cluster } = await servedCluster();
  const result = await invoke({
    ES_URL: url,
    REAPER_DRYRUN: "true",
    REAPER_MAX_CANCELS: "x",
    REAPER_CLUSTER_NAME: "prod",
  });
  expectFailure(result, /Did you mean REAPER_DRY_RUN\?\n- REAPER_MAX_CANCELS/);
  expect(result.embedded).toMatchObject([{ Cluster: "prod" }]);
  expect(cluster.requests).toEqual([]);
});

it("says what to check when nothing listens", async () => {
  expectFailure(
    await invoke({ ES_URL: `http://127.0.0.1:${await freePort()}` }),
    /ECONNREFUSED.*Check the address in ES_URL/,
  );
});

it.each([
  ["401", error(401, "security_exception"), /refused the login \(401\)\. Check the credentials/],
  ["403", error(403, "security_exception"), /right to list.*"monitor".*cluster:monitor\/tasks\/lists/],
  [
    "a refusal inside a 200",
    json(200, { tasks: [], node_failures: [nodeFailure("n1", "security_exception", "no")] }),
    /right to list/,
  ],
  ["429", error(429, "circuit_breaking_exception"), /429 \(circuit_breaking_exception: why\).*overloaded/],
  ["500", error(500, "null_pointer_exception"), /500.*check its health/],
  ["a gateway's 503", (_, response) => response.writeHead(503).end("<h1>Down</h1>"), /503.*overloaded or down/],
  [
    "a proxy's page under 200",
    (_, response) => response.writeHead(200, { "content-type": "text/html" }).end("<html>"),
    /text\/html.*not a task list/,
  ],
  ["an empty object", json(200, {}), /not a task list/],
  ["another API's nodes", json(200, { nodes: { n1: { name: "a" } } }), /not a task list/],
  ["a redirect", (_, response) => response.writeHead(302, { location: "/login" }).end(), /302, a redirect/],
  ["half of the JSON", (_, response) => response.writeHead(200, JSON_TYPE).end('{"tasks":[{'), /not whole JSON/],
  ["a serverless endpoint", error(410, "api_not_available_exception"), /serverless.*no Tasks API/],
])("fails at once, after one request, on %s", async (_, answer, message) => {
  let requests = 0;
  const { url } = await servedCluster((request, response) => answer(request, response, requests++));
  expectFailure(await invoke({ ES_URL: url }), message);
  expect(requests).toBe(1);
});

it.each([
  [
    "a body that is cut",
    (_, response) => response.writeHead(200, { "content-length": 999 }).write("{", () => response.destroy()),
    /cut short/,
  ],
  ["a body that drips for ever", drip, /no whole answer within/],
  ["silence", () => {}, /no whole answer within.*security group/],
  ["another protocol", (request) => request.socket.write("This is not an HTTP port"), /no whole answer|Cannot reach/],
])("fails before an invocation with 3 s left runs out, on %s", async (_, answer, message) => {
  const { url } = await servedCluster(answer);
  const result = await invoke({ ES_URL: url }, 3000);
  expectFailure(result, message);
  expect(result.tookMs).toBeLessThan(3000);
});

it("still does its job with 3 s left", async () => {
  const { url } = await servedCluster();
  expect((await invoke({ ES_URL: url }, 3000)).audit).toMatchObject([{ outcome: "stopped" }]);
});

it("reports a search as stuck, and returns, with 3 s left", async () => {
  const { url, top } = await servedCluster();
  top.immortal = true;
  const { audit, tookMs } = await invoke({ ES_URL: url }, 3000);
  expect(audit).toMatchObject([{ outcome: "stuck" }]);
  expect(tookMs).toBeLessThan(3000);
});

describe("a kept-alive socket", () => {
  it("that dies within a pass costs nothing", async () => {
    const used = new Set();
    const { url } = await servedCluster(({ socket }, _, next) =>
      used.has(socket) ? socket.resetAndDestroy() : used.add(socket) && next(),
    );
    const { audit, metrics } = await invoke({ ES_URL: url });
    expect(audit).toMatchObject([{ outcome: "stopped", indices: ["logs"] }]);
    expect(metrics).toMatchObject({ PassSucceeded: 1, CancelErrors: 0 });
  });

  it("that dies under a cancel which has worked does not lose the credit for it", async () => {
    let cancels = 0;
    const { url, cluster } = await servedCluster(({ method, url, socket }, _, next) => {
      if (method !== "POST" || cancels++ > 0) return next();
      cluster.handle(method, url);
      socket.resetAndDestroy();
    });
    expect((await invoke({ ES_URL: url })).audit).toMatchObject([{ outcome: "stopped" }]);
    expect(cancels).toBe(2);
  });

  it("is never carried into the next invocation, where it may be silently dead", async () => {
    const sockets = [];
    const { url } = await servedCluster(({ socket }, _, next) => sockets.push(socket) && next());
    await invoke({ ES_URL: url });
    const before = sockets.splice(0);
    expect((await invoke({ ES_URL: url })).error).toBeUndefined();
    expect(before).not.toContain(sockets[0]);
  });
});

describe("several addresses", () => {
  it.each([
    ["hangs", () => {}],
    ["answers 503", error(503, "x")],
    ["serves a page", (_, response) => response.end("<html>")],
  ])("move on from one that %s, and stay moved", async (_, answer) => {
    let requests = 0;
    const bad = await servedCluster((request, response) => answer(request, response, requests++));
    const good = await servedCluster();
    const { audit, warnings } = await invoke({ ES_URL: `${bad.url}, ${good.url}` }, 8000);
    expect(audit).toMatchObject([{ outcome: "stopped" }]);
    expect(warnings).toMatchObject([{ error: expect.stringContaining(bad.url) }]);
    expect(requests).toBe(1);
  });

  it("get past three that hang, with time left to confirm", async () => {
    const hanging = await Promise.all([1, 2, 3].map(() => servedCluster(() => {})));
    const ES_URL = [...hanging, await servedCluster()].map(({ url }) => url).join();
    expect(await invoke({ ES_URL }, 12_000)).toMatchObject({
      audit: [{ outcome: "stopped" }],
      metrics: { PassSucceeded: 1 },
    });
  });

  it("are all named when all fail", async () => {
    const urls = [await freePort(), await freePort()].map((port) => `http://127.0.0.1:${port}`);
    expectFailure(await invoke({ ES_URL: urls.join() }), new RegExp(urls.join(".*\n.*")));
  });
});

it("keeps a path prefix, names itself, and cancels by path alone", async () => {
  const seen = [];
  const { url } = await servedCluster((request, _, next) => {
    seen.push([request.method, request.url, request.headers["x-opaque-id"]]);
    request.url = request.url.replace("/es/", "/");
    next();
  });
  await invoke({ ES_URL: `${url}/es/` });
  expect(seen).toContainEqual(["POST", "/es/_tasks/n1%3A1/_cancel", "search-reaper"]);
  expect(seen.every(([, path, tag]) => path.startsWith("/es/_tasks") && tag === "search-reaper")).toBe(true);
});
