import { createHash, createHmac } from "node:crypto";
import { expect, it } from "vitest";
import { expectFailure, servedCluster } from "../fake/fixtures.js";
import { sendJson } from "../fake/serve.js";
import { invokeOnce } from "../rig/lambda.js";

const ROLE = {
  AWS_ACCESS_KEY_ID: "ASIATEST",
  AWS_SECRET_ACCESS_KEY: "right",
  AWS_SESSION_TOKEN: "session-token",
  AWS_REGION: "eu-west-1",
};
const sha256 = (data) => createHash("sha256").update(data).digest("hex");
const hmac = (key, data) => createHmac("sha256", key).update(data).digest();
const encode = (text) =>
  text.replace(/[^\w.~-]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);

/** Signature Version 4 from the bytes received, by AWS's description and with none of its code. */
function expectedAuthorization({ method, url, headers }, body) {
  const [path, query = ""] = url.split("?");
  const signedHeaders = /SignedHeaders=([^,]+)/.exec(headers.authorization)[1];
  const canonical = [
    method,
    path.split("/").map(encode).join("/"),
    // Not encoded again: the bytes on the wire must already be canonical.
    query.split("&").sort().join("&"),
    ...signedHeaders.split(";").map((name) => `${name}:${headers[name]}`),
    "",
    signedHeaders,
    sha256(body),
  ].join("\n");
  const scope = [headers["x-amz-date"].slice(0, 8), "eu-west-1", "es", "aws4_request"];
  const toSign = ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope.join("/"), sha256(canonical)].join("\n");
  const signature = hmac(scope.reduce(hmac, "AWS4right"), toSign).toString("hex");
  return `AWS4-HMAC-SHA256 Credential=ASIATEST/${scope.join("/")}, SignedHeaders=${signedHeaders}, Signature=${signature}`;
}

async function invokeOnDomain(role, more = {}) {
  const signed = [];
  const { url, cluster } = await servedCluster(async (request, response, next) => {
    const body = Buffer.concat(await request.toArray());
    const { authorization, "x-amz-security-token": token } = request.headers;
    if (authorization !== expectedAuthorization(request, body))
      return sendJson(response, 403, { message: `Mismatch: ${token}` });
    signed.push(request.headers);
    return next();
  });
  const settings = { ES_URL: url, ES_AWS_SIGV4: "true", REAPER_LIMITS: "*=1s", REAPER_NODES: "n1, a b:*" };
  return { cluster, signed, ...(await invokeOnce({ ...settings, ...more }, { env: role })) };
}

it("signs the list, get and cancel requests", async () => {
  const { cluster, signed, audit } = await invokeOnDomain(ROLE);
  expect(audit).toMatchObject([{ outcome: "stopped", indices: ["logs"] }]);
  expect(cluster.requests.map(({ kind }) => kind)).toEqual(["list", "list", "get", "cancel", "list"]);
  for (const headers of signed) {
    expect(headers).toMatchObject({
      "x-amz-security-token": "session-token",
      authorization: expect.stringContaining("=host;"),
    });
  }
});

it("signs for the domain's region where that is not the function's, and signs the read of the thread pools", async () => {
  const settings = { ES_AWS_REGION: "eu-west-1", REAPER_OVERLOAD_LIMITS: "*=1s" };
  const { cluster, metrics } = await invokeOnDomain({ ...ROLE, AWS_REGION: "us-east-1" }, settings);
  expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesCancelled: 1 });
  expect(cluster.sent("stats")).not.toEqual([]);
});

it("names the IAM action, and not the session token, when the signature is refused", async () => {
  const result = await invokeOnDomain({ ...ROLE, AWS_SECRET_ACCESS_KEY: "wrong" });
  expectFailure(result, /es:ESHttpGet/);
  expect(JSON.stringify(result)).not.toContain("session-token");
});
