import { beforeAll, describe, expect, it } from "vitest";
import { expectFailure, forThisTest, servedCluster, warmFunction } from "../fake/fixtures.js";
import { fakeSecret } from "../fake/secrets-manager.js";
import { sendJson } from "../fake/serve.js";
import { makeCertificates, needOpenSsl } from "../rig/certificates.js";
import { describeWith } from "../rig/suite.js";

const invoke = warmFunction();
const PASSWORD = "hunter2";
const basic = (password) => `Basic ${btoa(`me:${password}`)}`;
const secretOf = (value) => forThisTest(fakeSecret(value));

/** A cluster that wants `login.header`, which a test may change. */
async function guardedCluster(header) {
  const login = { header, refused: 0 };
  const served = await servedCluster((request, response, next) => {
    if (request.headers.authorization === login.header) return next();
    login.refused += 1;
    return sendJson(response, 401, { error: { type: "security_exception" } });
  });
  return { ...served, login };
}

it.each([
  [{ username: "me", password: PASSWORD }, basic(PASSWORD)],
  [{ apiKey: "id:key" }, `ApiKey ${btoa("id:key")}`],
  [{ token: "abc" }, "Bearer abc"],
])("logs in with the secret %j", async (fields, header) => {
  const { url } = await guardedCluster(header);
  const { env } = await secretOf({ url, ...fields });
  expect((await invoke(env)).audit).toMatchObject([{ outcome: "stopped" }]);
});

it("names the keys that it reads when a secret has its login under others", async () => {
  const { url } = await guardedCluster(basic(PASSWORD));
  const result = await invoke((await secretOf({ url, user: "me", pass: PASSWORD })).env);
  expectFailure(
    result,
    /none were sent\. .* In a secret, use the keys "username" and "password", or "apiKey", or "token"/,
  );
  expect(JSON.stringify(result.records)).not.toContain(PASSWORD);
});

it("still takes such a secret for its url, where no login is needed", async () => {
  const { url } = await servedCluster();
  const { env } = await secretOf({ url, user: "logstash", pass: PASSWORD });
  expect((await invoke(env)).audit).toMatchObject([{ outcome: "stopped" }]);
});

it("takes ES_URL over the secret's url", async () => {
  const { url } = await servedCluster();
  const { env } = await secretOf({ url: "http://127.0.0.1:1" });
  expect((await invoke({ ...env, ES_URL: url })).error).toBeUndefined();
});

it("refuses credentials from two places, and sends neither", async () => {
  const { url, cluster } = await servedCluster();
  const { env } = await secretOf({ url, token: "abc" });
  expectFailure(await invoke({ ...env, ES_AWS_SIGV4: "true" }), /from the secret and from ES_AWS_SIGV4/);
  expect(cluster.requests).toEqual([]);
});

describe("the secret", () => {
  it("is cached between passes, and fetched again once on 401", async () => {
    const { url, login } = await guardedCluster(basic("one"));
    const secret = await secretOf({ url, username: "me", password: "one" });
    await invoke(secret.env);
    await invoke(secret.env);
    expect(secret.fetches).toBe(1);

    login.header = basic("two");
    secret.value.password = "two";
    expect((await invoke(secret.env)).metrics.PassSucceeded).toBe(1);
    expect(secret.fetches).toBe(2);

    Object.assign(login, { header: basic("three"), refused: 0 });
    expectFailure(await invoke(secret.env), /refused the login/);
    expect([secret.fetches, login.refused]).toEqual([3, 2]);
  });

  it("is fetched once for many cancels that are refused together", async () => {
    const { url, login, cluster } = await guardedCluster(basic("one"));
    const secret = await secretOf({ url, username: "me", password: "one" });
    for (let n = 0; n < 49; n++) cluster.search("api");
    cluster.faults.list = () => {
      login.header = basic("two");
      secret.value.password = "two";
    };
    expect((await invoke(secret.env)).metrics).toMatchObject({ PassSucceeded: 1, SearchesCancelled: 50 });
    expect(secret.fetches).toBe(2);
  });

  it("works on the next pass once it is filled in", async () => {
    const { url } = await servedCluster();
    const secret = await secretOf({ url: "", username: "", password: "" });
    expectFailure(await invoke(secret.env), /has no "url" yet\. Fill in arn:/);
    secret.value.url = url;
    expect((await invoke(secret.env)).error).toBeUndefined();
  });

  it.each([
    [
      "is denied",
      (response) => sendJson(response, 400, { __type: "AccessDeniedException", message: "no" }),
      /Allow secretsmanager:GetSecretValue/,
    ],
    ["has no route", () => {}, /endpoint for com\.amazonaws\.us-east-1\.secretsmanager/],
  ])("says what to do when it %s", async (_, fault, message) => {
    const secret = Object.assign(await secretOf({}), { fault });
    expectFailure(await invoke(secret.env, 3000), message);
  });
});

describe("no credential is printed", () => {
  const expectNoLeak = (result) => {
    expect(result.metrics.PassSucceeded).toBe(0);
    expect(JSON.stringify(result)).not.toMatch(new RegExp(`${PASSWORD}|${btoa(`me:${PASSWORD}`)}`));
  };

  it.each([
    `{"password": "${PASSWORD}"`,
    PASSWORD,
    `{"url": "https://me:${PASSWORD}#@127.0.0.1:1"}`,
    `{"url":"http://me:${PASSWORD}@127.0.0.1:1"}`,
  ])("from the secret %s", async (value) => expectNoLeak(await invoke((await secretOf(value)).env)));

  it("when the answer with the secret is cut", async () => {
    const secret = Object.assign(await secretOf({}), {
      fault: (response) => response.end(`{"SecretString":${PASSWORD}`),
    });
    expectNoLeak(await invoke(secret.env));
  });

  it.each([400, 401, 403, 500])("when the address holds one, and a %d echoes it", async (status) => {
    const seen = [];
    const { url } = await servedCluster(({ headers }, response) => {
      seen.push(headers.authorization);
      sendJson(response, status, { error: { type: "echo", reason: `${headers.authorization} ${PASSWORD}` } });
    });
    expectNoLeak(await invoke({ ES_URL: url.replace("//", `//me:${PASSWORD}@`) }));
    expect(seen).toEqual([basic(PASSWORD)]);
  });
});

describeWith(needOpenSsl, "TLS", () => {
  let pki;
  beforeAll(async () => {
    pki = await makeCertificates();
  });

  it("verifies the certificate, whatever Node is told", async () => {
    const { url, cluster } = await servedCluster(undefined, pki.server);
    expectFailure(await invoke({ ES_URL: url, NODE_TLS_REJECT_UNAUTHORIZED: "0" }), /not trusted: give its CA/);
    expect(cluster.requests).toEqual([]);
  });

  it("trusts a private CA whose line ends were flattened", async () => {
    const { url } = await servedCluster(undefined, pki.server);
    const { env } = await secretOf({ url, ca: pki.ca.replaceAll("\n", " ") });
    expect((await invoke(env)).audit).toMatchObject([{ outcome: "stopped" }]);
  });

  it("verifies the host's name", async () => {
    const { url } = await servedCluster(undefined, pki.server);
    const { env } = await secretOf({ url: url.replace("127.0.0.1", "localhost"), ca: pki.ca });
    expectFailure(await invoke(env), /Use a host name that its certificate lists/);
  });

  it("presents a client certificate", async () => {
    const { url } = await servedCluster(undefined, { ...pki.server, ca: pki.ca, requestCert: true });
    expect((await invoke((await secretOf({ url, ca: pki.ca })).env)).error).toBeDefined();
    expect((await invoke((await secretOf({ url, ca: pki.ca, ...pki.client })).env)).audit).toMatchObject([
      { outcome: "stopped" },
    ]);
  });

  it("names a key that does not fit its certificate", async () => {
    const { env } = await secretOf({ url: "https://127.0.0.1:1", cert: pki.client.cert, key: pki.server.key });
    expectFailure(await invoke(env), /"cert" and "key", cannot be used/);
  });

  it("tells http from https", async () => {
    const [plain, secure] = [await servedCluster(), await servedCluster(undefined, pki.server)];
    expectFailure(await invoke({ ES_URL: plain.url.replace("http", "https") }), /try http:\/\//);
    expectFailure(await invoke({ ES_URL: secure.url.replace("https", "http") }), /use https:\/\//);
  });
});
