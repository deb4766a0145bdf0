import { expect, it } from "vitest";
import { readSecret } from "../../functions/reaper/settings/secret.js";

const read = (value) => readSecret(JSON.stringify(value));
const ENCODED = btoa("id1:key1");

it.each([
  [{ username: "me", password: ' "pä:ss" ' }, `Basic ${Buffer.from('me: "pä:ss" ').toString("base64")}`],
  [{ Username: "me", PASSWORD: 1234 }, `Basic ${btoa("me:1234")}`],
  [{ apiKey: ENCODED }, `ApiKey ${ENCODED}`],
  [{ api_key: `ApiKey ${ENCODED}\n` }, `ApiKey ${ENCODED}`],
  [{ apiKey: "id1:key1" }, `ApiKey ${ENCODED}`],
  [{ apiKey: { id: "id1", api_key: "key1" } }, `ApiKey ${ENCODED}`],
  [{ apiKey: { id: "id1", key: "key1" } }, `ApiKey ${ENCODED}`],
  [{ apiKey: JSON.stringify({ name: "reaper", encoded: ENCODED }) }, `ApiKey ${ENCODED}`],
  [{ token: "Bearer a.b-c", username: "", password: null, note: "shared with Logstash" }, "Bearer a.b-c"],
  [{ url: "", username: "", password: "" }, undefined],
])("logs in with %j", (secret, authorization) => expect(read(secret).login?.authorization).toBe(authorization));

it.each([",", " ,\r\n"])("is read with the trailing comma %j, and its password keeps its own", (comma) => {
  const fields = { url: "https://a.test", username: "me", password: 'a,}\\",]', tags: ["x"] };
  const json = JSON.stringify(fields).replace(/]}$/, `${comma}]${comma}}`);
  expect(readSecret(json)).toEqual(read(fields));
  expect(readSecret(json).login.secrets).toContain(fields.password);
});

const PEM = `-----BEGIN CERTIFICATE-----\n${"A".repeat(64)}\nBBBB\n-----END CERTIFICATE-----\n`;

it.each(["\n", "\r\n", " ", "", "\\n"])("mends a CA chain whose line ends became %j", (end) => {
  expect(read({ ca: (PEM + PEM).replaceAll("\n", end) }).ca).toBe(PEM + PEM);
});

it.each([
  ["hunter2", "not a JSON object"],
  ['{"password": "hunter2"', "not a JSON object"],
  ['{"username": "me", "password": "a\\shunter2",}', "a backslash in it is not written twice"],
  ["{“password”: “hunter2”}", "curly quotes"],
  ["{username:me,password:hunter2}", "a shell may have taken off"],
  ['{\\"password\\": \\"hunter2\\"}', "backslashes before them"],
  ['```json\n{"password": "hunter2"}\n```', "text before its opening brace"],
  ['["hunter2"]', "not a JSON object"],
  ['{"password": "hunter2"}', "go together"],
  ['{"apiKey": "hunter2", "token": "hunter2"}', "Keep one"],
  ['{"token": "hunter2\\r\\nX-Evil: 1"}', "stray character"],
  ['{"url": "hunter2"}', "does not start with https://"],
  ['{"ca": "hunter2"}', "not unencrypted PEM"],
  [JSON.stringify({ key: PEM.replace("BBBB", "hunter2") }), '"cert" and "key" go together'],
])("refuses %s without quoting it", (json, cause) => {
  expect(() => readSecret(json)).toThrow(cause);
  expect(() => readSecret(json)).not.toThrow("hunter2");
});
