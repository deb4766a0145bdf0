import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { expectFailure, servedCluster } from "../fake/fixtures.js";
import { sendJson } from "../fake/serve.js";
import { startLambda } from "../rig/lambda.js";

const TOKEN = "IQoJb3JpZ2luX2VjEPz//////////wEaCWV1LXdlc3QtMSJHMEUCIQD+k3Yq9c0ZtVw1n8RrLx5uTg==";
const ROLE = {
  AWS_ACCESS_KEY_ID: "ASIAEXAMPLEKEYID0001",
  AWS_SECRET_ACCESS_KEY: "secret",
  AWS_SESSION_TOKEN: TOKEN,
  AWS_REGION: "eu-west-1",
};
const SIGNED = { ES_AWS_SIGV4: "true" };

let lambda;
beforeAll(async () => {
  lambda = await startLambda({ env: ROLE });
});
afterAll(() => lambda?.stop());

const json = (status, body) => (_, response) => sendJson(response, status, body);
const page =
  (status, text, type = "text/html") =>
  (_, response) =>
    response.writeHead(status, { "content-type": type }).end(text);

/** The message of a pass that gets this answer to every request. */
async function messageFor(answer, env = {}, login = "") {
  const { url } = await servedCluster(answer);
  const result = await lambda.invoke({ ES_URL: url.replace("//", `//${login}`), REAPER_LIMITS: "*=30s", ...env });
  expectFailure(result, /./);
  return result.error.message;
}

describe("a refusal names its real cause, and keeps the other side's words", () => {
  const anonymous = "User: anonymous is not authorized to perform: es:ESHttpGet because no policy allows it";

  it.each([
    [403, anonymous, {}, /unsigned request \(403\)\. Set ES_AWS_SIGV4=true/],
    [403, anonymous, SIGNED, /unsigned request.*proxy in between drops the Authorization header/],
    [403, "Authorization header requires 'Credential' parameter.", {}, /unsigned request.*ES_AWS_SIGV4/],
    [403, "The request signature we calculated does not match the one sent.", SIGNED, /signature.*secret key/],
    [403, "Credential should be scoped to a valid region.", SIGNED, /signature.*set ES_AWS_REGION/],
    [403, "Credential should be scoped to correct service: 'execute-api'.", SIGNED, /another AWS service/],
    [403, "Signature expired: 20260101T000000Z is now earlier than that", SIGNED, /clock is wrong/],
    [403, "The security token included in the request is expired", SIGNED, /Log in to AWS again/],
    [
      403,
      "User: arn:aws:sts::1:assumed-role/r/s is not authorized to perform: it",
      SIGNED,
      /es:ESHttpGet.*access policy/,
    ],
    [401, "Your request: '/_dashboards/_tasks' is not allowed.", SIGNED, /does not offer this path.*GET \/_tasks/],
    [403, "Forbidden due to traffic filtering.", {}, /proxy that refused the request/],
  ])("%d, %j, with %j", async (status, words, env, cause) => {
    for (const key of ["Message", "message"]) {
      const message = await messageFor(json(status, { [key]: words }), env);
      expect(message).toMatch(cause);
      expect(message).toContain(`It said: ${words}`);
      expect(message).not.toMatch(/monitor|ES_PASSWORD/);
    }
  });

  it.each([
    [
      "a proxy's page",
      page(403, "<html><style>p{}</style><h1>Access &amp; more denied</h1>\n<script>a<b</script><p>edge-1</html>"),
      /proxy that refused the request \(403\).* It said: Access & more denied edge-1$/,
    ],
    ["a proxy's plain text", page(403, "RBAC: access denied", "text/plain"), /proxy that.*said: RBAC: access denied$/],
    ["an empty 403", page(403, ""), /proxy that refused the request.*address\.$/],
    ["a proxy that wants its own login", page(407, "<p>Who?</p>"), /proxy that refused the request \(407\)/],
    ["a proxy's 401", page(401, "<p>Who?</p>"), /proxy that refused the login \(401\).*said: Who\?$/],
    ["OpenSearch's 401", page(401, "Unauthorized", "text/plain"), /\d refused the login.*said: Unauthorized$/],
    ["a block", json(403, { error: { type: "cluster_block_exception" } }), /block on the cluster/],
    ["a wrong path", json(400, { error: "no handler found for uri [/x/_tasks]" }), /\/x\/_tasks.*offers GET \/_tasks/],
    ["a gateway's 503", page(503, "<h1>No healthy upstream</h1>"), /503 \(No healthy upstream\)/],
    ["control characters", page(403, "<p>a\u001b[2J&#27;b</p>"), /said: a\\u\{1b}\[2J\\u\{1b}b$/],
    ["a long page", page(403, `<p>${"word ".repeat(5000)}`), /said: (?:word ){79}word…$/],
  ])("%s", async (_, answer, cause) => {
    const message = await messageFor(answer);
    expect(message).toMatch(cause);
    expect(message).not.toContain("monitor");
  });

  it("the cluster's own refusal of a signed request, which IAM let in", async () => {
    const error = { type: "security_exception", reason: "no permissions for [cluster:monitor/tasks/lists]" };
    const message = await messageFor(json(403, { error }), SIGNED);
    expect(message).toMatch(/cluster_permissions.*Map the IAM role.*It said: security_exception: no permissions/);
    expect(message).not.toContain("es:ESHttpGet");
  });

  it("a refusal of the thread pools alone", async () => {
    const front = (request, response, next) =>
      request.url.startsWith("/_nodes") ? page(403, "<p>No</p>")(request, response) : next();
    const { url } = await servedCluster(front);
    const { error } = await lambda.invoke({ ES_URL: url, REAPER_OVERLOAD_LIMITS: "*=1s" });
    expect(error.message).toMatch(/proxy that refused the request.*GET \/_nodes\/stats/);
  });

  it("a proxy's refusal of a cancel, which is not sent again", async () => {
    let cancels = 0;
    const { url } = await servedCluster((request, response, next) =>
      request.method === "POST" && ++cancels ? page(403, "<p>GET only</p>")(request, response) : next(),
    );
    const { audit } = await lambda.invoke({ ES_URL: url, REAPER_LIMITS: "*=30s" });
    expect(audit).toMatchObject([{ outcome: "failed", error: expect.stringMatching(/proxy.*POST \/_tasks/) }]);
    expect(cancels).toBe(1);
  });

  it("but not the text of a task list that is cut short", async () => {
    expect(await messageFor(page(200, '{"tasks":[{"description":"private', "application/json"))).not.toContain(
      "private",
    );
  });
});

describe("no echo of a credential is printed", () => {
  const ECHOES = [
    ["as it is", (text) => text],
    ["cut short", (text) => text.slice(0, -4)],
    ["percent-encoded", encodeURIComponent],
    ["in entities", (text) => text.replace(/[^\w ]/g, (mark) => `&#${mark.charCodeAt(0)};`)],
  ];

  it.each(ECHOES)("of a signed request, %s", async (_, echo) => {
    let signature = "";
    const message = await messageFor((request, response) => {
      const { authorization, "x-amz-security-token": token } = request.headers;
      signature = authorization.slice(-64);
      page(403, `<p>Got ${echo(token)} and ${echo(authorization)}</p>`)(request, response);
    }, SIGNED);
    expect(message).toContain("Got [hidden] and");
    for (const part of ["IQoJb3Jp", "k3Yq9c0Z", "ASIAEXAMPLE", signature.slice(0, 12)])
      expect(message).not.toContain(part);
  });

  it.each(ECHOES)("of a password, %s", async (_, echo) => {
    const password = 'correct-horse-<b>"&-staple';
    const message = await messageFor(
      page(401, `<p>Got ${echo(password)}</p>`),
      {},
      `me:${encodeURIComponent(password)}@`,
    );
    expect(message).toContain("Got [hidden]");
    expect(message).not.toContain("horse");
  });

  it.each([
    "The request signature we calculated does not match.\n\nThe Canonical String for this request should have been\n'GET private",
    "Invalid key=value pair in Authorization header (hashed with SHA-256 and encoded with Base64): 'private'",
  ])("nor what AWS quotes of the request: %j", async (words) => {
    expect(await messageFor(json(403, { message: words }), SIGNED)).not.toContain("private");
  });
});

it("names the first version that has cancel_task", async () => {
  const { url, cluster } = await servedCluster();
  cluster.faults.cancel = () => ({ status: 403, body: { error: { type: "security_exception" } } });
  const { error } = await lambda.invoke({ ES_URL: url, REAPER_LIMITS: "*=30s" });
  expect(error.message).toContain('"cancel_task" ("manage" before Elasticsearch 7.13)');
});

it.each([
  ["", true],
  ["me:secret@", false],
])("says that no login was sent to a cluster that admits anonymous requests (%j: %s)", async (login, isSaid) => {
  const error = { type: "security_exception", reason: "action is unauthorized for user [_anonymous]" };
  expect((await messageFor(json(403, { error }), {}, login)).includes("none were sent")).toBe(isSaid);
});
