import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { beforeAll, describe, expect, it } from "vitest";
import { nodeFailure, refusal } from "../fake/cluster.js";
import { forThisTest, servedCluster } from "../fake/fixtures.js";
import { listen, sendJson } from "../fake/serve.js";
import { makeCertificates } from "../rig/certificates.js";
import { cli } from "../rig/cli.js";
import { scratchDir } from "../rig/scratch.js";

const NAME = "vpc-logs.eu-west-1.es.amazonaws.com";
const LOGIN = { ES_USERNAME: "me", ES_PASSWORD: "secret" };

let certificates;
beforeAll(async () => {
  certificates = await makeCertificates(`DNS:${NAME},IP:192.0.2.1`);
});

const reap = (env) => cli(["reap"], { REAPER_LIMITS: "*=30s", ...env });
const doctor = async (env) => (await cli(["doctor", "--json"], env)).json.checks;
const saidOf = (checks, name) =>
  checks.filter((one) => one.name === name && one.status !== "ok").map((one) => one.message);

/** A cluster on a loopback port, whose certificate is for other names. */
async function tunnelled() {
  const seen = [];
  const { url, ...served } = await servedCluster((request, _, next) => {
    seen.push({ ...request.headers, servername: request.socket.servername });
    next();
  }, certificates.server);
  const ES_CA_FILE = join(scratchDir(), "ca.pem");
  writeFileSync(ES_CA_FILE, certificates.ca);
  return { ...served, seen, env: { ES_URL: url, ES_CA_FILE } };
}

/** Leads every CONNECT to `server`, unless it is to answer with another status. */
async function proxyTo(server, status = 200) {
  const asked = [];
  const proxy = await forThisTest(listen((_, response) => response.writeHead(405).end()));
  proxy.server.on("connect", ({ url, headers }, socket) => {
    asked.push({ url, ...headers });
    if (status !== 200) return void socket.end(`HTTP/1.1 ${status} No\r\n\r\n`);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    pipeline(socket, connect(server.address().port, "127.0.0.1"), socket, () => {});
  });
  return { asked, url: proxy.url, withLogin: proxy.url.replace("//", "//me:hunter%402@") };
}

describe("through a tunnel", () => {
  it.each([NAME, "192.0.2.1"])("expects the name %s", async (ES_TLS_SERVER_NAME) => {
    const { env, cluster, top } = await tunnelled();
    expect((await reap(env)).stderr).toContain("ES_TLS_SERVER_NAME");
    expect((await reap({ ...env, ES_TLS_SERVER_NAME: "other.example" })).stderr).toContain("altnames");
    expect((await reap({ ...env, ES_TLS_SERVER_NAME, ES_CA_FILE: "" })).stderr).toContain("not trusted");
    expect(cluster.requests).toEqual([]);
    await reap({ ...env, ES_TLS_SERVER_NAME });
    expect(cluster.cancelledIds).toEqual([top.key]);
  });

  it("signs for the cluster's own name and region, without the port", async () => {
    const { env, seen } = await tunnelled();
    await reap({ ...env, ES_TLS_SERVER_NAME: NAME, ES_AWS_SIGV4: "true" });
    expect(seen[0]).toMatchObject({
      host: NAME,
      servername: NAME,
      authorization: expect.stringContaining("/eu-west-1/"),
    });
  });

  it("names the port when a signature that covers it is refused", async () => {
    const message = "The request signature we calculated does not match";
    const { url } = await servedCluster((_, response) => sendJson(response, 403, { message }));
    const { stderr } = await reap({ ES_URL: url, ES_AWS_SIGV4: "true" });
    expect(stderr).toMatch(new RegExp(`port\\s${new URL(url).port}.*ES_TLS_SERVER_NAME`, "s"));
  });
});

describe("a proxy", () => {
  it("carries TLS that is still verified, and keeps its login to itself", async () => {
    const { env, server, cluster, top, seen } = await tunnelled();
    const proxy = await proxyTo(server);
    expect((await reap({ ...env, REAPER_PROXY_URL: proxy.withLogin })).stderr).toContain("altnames");
    await reap({ ...env, ...LOGIN, REAPER_PROXY_URL: proxy.withLogin, ES_TLS_SERVER_NAME: NAME });
    expect(cluster.cancelledIds).toEqual([top.key]);
    expect(proxy.asked.at(-1)).toMatchObject({ "proxy-authorization": `Basic ${btoa("me:hunter@2")}` });
    expect(proxy.asked.at(-1)).not.toHaveProperty("authorization");
    expect(seen[0]).not.toHaveProperty("proxy-authorization");
  });

  it("carries plain HTTP", async () => {
    const { url, server, cluster, top } = await servedCluster();
    const proxy = await proxyTo(server);
    await reap({ ES_URL: url, REAPER_PROXY_URL: proxy.url });
    expect(proxy.asked[0].url).toBe(new URL(url).host);
    expect(cluster.cancelledIds).toEqual([top.key]);
  });

  it("is never taken from HTTPS_PROXY, but a failure points to it", async () => {
    const { url, server } = await servedCluster((request) => request.socket.destroy());
    const proxy = await proxyTo(server);
    const { stderr } = await reap({ ES_URL: url, HTTPS_PROXY: proxy.withLogin, HTTP_PROXY: proxy.url });
    expect(stderr).toMatch(/HTTPS_PROXY.*REAPER_PROXY_URL/s);
    expect(stderr).not.toContain("hunter");
    expect(proxy.asked).toEqual([]);
  });

  it("that is down is named", async () => {
    const { url } = await servedCluster();
    const proxy = await listen(() => {});
    await proxy.stop();
    const { status, stderr } = await reap({ ES_URL: url, REAPER_PROXY_URL: proxy.url });
    expect([status, stderr]).toEqual([1, expect.stringMatching(/ECONNREFUSED.*REAPER_PROXY_URL/s)]);
  });

  it.each([
    [407, "user:password@"],
    [403, "allow CONNECT"],
    [502, "could not reach the cluster"],
  ])("that answers %d is named, and is not gone round", async (status, advice) => {
    const { url, server, cluster } = await servedCluster();
    const proxy = await proxyTo(server, status);
    const [said] = saidOf(await doctor({ ES_URL: url, REAPER_PROXY_URL: proxy.withLogin }), "connection");
    expect(said).toContain(`through the proxy ${proxy.url}`);
    expect(said).toContain(advice);
    expect(cluster.requests).toEqual([]);
  });
});

it.each([
  ["REAPER_PROXY_URL", "me:hunter2@127.0.0.1:1"],
  ["REAPER_PROXY_URL", "socks5://127.0.0.1:1"],
  ["REAPER_PROXY_URL", "http://me:hunter%@127.0.0.1:1"],
  ["REAPER_PROXY_URL", "http://127.0.0.1:1/proxy.pac"],
  ["ES_TLS_SERVER_NAME", "https://me:hunter2@search.example"],
  ["ES_TLS_SERVER_NAME", "search.example:9200"],
  ["ES_TLS_SERVER_NAME", "with-plain-http.example"],
])("refuses %s=%s", async (name, value) => {
  const { url, cluster } = await servedCluster();
  const { status, stderr } = await reap({ ES_URL: url, [name]: value });
  expect(stderr).toContain(name);
  expect(stderr).not.toContain("hunter");
  expect([status, cluster.requests]).toEqual([2, []]);
});

it("sees that the query string is dropped, and does not let REAPER_NODES match every node", async () => {
  const { url, cluster } = await servedCluster();
  expect(saidOf(await doctor({ ES_URL: url }), "query")).toEqual([]);
  const { tasks } = cluster.handle("GET", "/_tasks").body;
  cluster.faults.list = () => ({ status: 200, body: { nodes: { n1: { tasks: { ...tasks } } } } });
  expect(saidOf(await doctor({ ES_URL: url }), "query")).toEqual([expect.stringContaining("query string")]);
  cluster.requests.length = 0;
  expect((await reap({ ES_URL: url, REAPER_NODES: "n2" })).stderr).toContain("REAPER_NODES");
  expect(cluster.cancelledIds).toEqual([]);
});

it.each([
  ["A part of the stats fails on name-n1", ({ withShards }) => withShards],
  ["No thread pools came from n1", () => true],
])("has doctor say: %s", async (words, fails) => {
  const { url, cluster } = await servedCluster();
  cluster.faults.stats = (request, answer) => {
    const reply = answer();
    if (!fails(request)) return reply;
    delete reply.body.nodes.n1;
    reply.body._nodes.failures = [nodeFailure("n1", "illegal_state_exception", "Negative longs")];
    return reply;
  };
  expect(saidOf(await doctor({ ES_URL: url }), "stats")).toEqual([
    expect.stringContaining(`${words} (illegal_state_exception: Negative longs)`),
  ]);
});

it("names a missing right as OpenSearch's roles do", async () => {
  const { url, cluster } = await servedCluster();
  cluster.faults.list = () => refusal(403, "security_exception", "no permissions for [cluster:monitor/tasks/lists]");
  const [said] = saidOf(await doctor({ ES_URL: url }), "list");
  expect(said).toContain('"cluster:monitor/tasks/lists*" to the cluster_permissions');
  expect(said).not.toContain("privilege");
});

it.each(["cancel", "get", "stats"])(
  "does not blame a login that has just worked for a 401 to the %s alone",
  async (kind) => {
    const { url, cluster } = await servedCluster();
    cluster.faults[kind] = () => ({ status: 401, body: { message: "Unauthorized" } });
    const [said] = saidOf(await doctor({ ES_URL: url, ...LOGIN }), kind);
    expect(said).toMatch(/refused the right to .*\(cluster:.*It said: Unauthorized/);
    expect(said).not.toContain("Check the credentials");
  },
);
