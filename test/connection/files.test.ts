import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { findTarget } from "../../functions/reaper/connection/target.js";
import { HttpLink, readSettings } from "../../functions/reaper/index.js";
import { forThisTest } from "../fake/fixtures.js";
import { listen, sendJson } from "../fake/serve.js";
import { until } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";

const USER = { ES_USERNAME: "reaper" };
const connectionOf = (env) => readSettings({ ES_URL: "http://127.0.0.1:1", ...env }, { policy: false }).connection;

function fileWith(content) {
  const path = join(scratchDir(), "login");
  writeFileSync(path, content);
  return path;
}

async function headerFor(variable, content, env) {
  const target = await findTarget(connectionOf({ [variable]: fileWith(content), ...env }), 1000);
  return (await target.authorize()).authorization;
}

it.each([
  ["pass\n", "pass"],
  ["\uFEFFpass\r\n\r\n", "pass"],
  [Buffer.from("\uFEFFpass\r\n", "utf16le"), "pass"],
  [' "a #b" ', ' "a #b" '],
])("reads the password file %j as %j", async (content, password) =>
  expect(await headerFor("ES_PASSWORD_FILE", content, USER)).toBe(`Basic ${btoa(`reaper:${password}`)}`),
);

it.each(["aWQ6a2V5\n", "id:key", '{\n"id": "id", "api_key": "key"\n}\n'])("reads the key file %j", async (content) =>
  expect(await headerFor("ES_API_KEY_FILE", content)).toBe("ApiKey aWQ6a2V5"),
);

it.each([
  ["ES_PASSWORD_FILE", "\n", USER, "is empty"],
  ["ES_PASSWORD_FILE", "reaper\nhunter2\n", USER, "several lines"],
  ["ES_PASSWORD_FILE", Buffer.from("hunter2é", "latin1"), USER, "not UTF-8"],
  ["ES_PASSWORD_FILE", "hunter2", {}, "go together"],
  ["ES_PASSWORD_FILE", "hunter2", { ...USER, ES_PASSWORD: "hunter2" }, "Keep one"],
  ["ES_API_KEY_FILE", "hunter2", USER, "Keep one"],
  ["ES_API_KEY_FILE", "hunter2 hunter2", {}, "stray character"],
  ["ES_SECRET_FILE", "hunter2", {}, "not a JSON object"],
])("refuses %s with %j and %j, and does not quote it", async (variable, content, env, problem) => {
  const { message } = await headerFor(variable, content, env).catch((error) => error);
  for (const words of [variable, problem]) expect(message).toContain(words);
  expect(message).not.toContain("hunter2");
});

it("has a renewed link read the file again, finish the request under way, and then close its socket", async () => {
  const waiting = [];
  const { url } = await forThisTest(listen((request, response) => waiting.push({ request, response })));
  const ES_API_KEY_FILE = fileWith("old");
  const link = new HttpLink(connectionOf({ ES_URL: url, ES_API_KEY_FILE }), () => {});
  const ask = () => link.request({ method: "GET", path: "/", timeoutMs: 20_000 }, ({ body }) => body.key);
  const first = ask();
  await until("the first request", () => waiting.length === 1, 10_000, 5);
  writeFileSync(ES_API_KEY_FILE, "new");
  link.renew();
  const second = ask();
  await until("the second request", () => waiting.length === 2, 10_000, 5);
  const sockets = waiting.map(({ request }) => request.socket);
  for (const { request, response } of waiting) sendJson(response, 200, { key: request.headers.authorization });
  expect([await first, await second]).toEqual(["ApiKey old", "ApiKey new"]);
  await until("the old socket to close", () => sockets[0].destroyed, 3000, 5);
  expect([sockets[1].destroyed, waiting.length]).toEqual([false, 2]);
  link.close();
});
