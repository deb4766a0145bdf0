import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { forThisTest } from "../fake/fixtures.js";
import { fakeSecret } from "../fake/secrets-manager.js";
import { needOpenSsl } from "../rig/certificates.js";
import { cli } from "../rig/cli.js";
import { freePort } from "../rig/processes.js";
import { ES_8 } from "../rig/releases.js";
import { scratchDir } from "../rig/scratch.js";
import { startSecuredServer } from "../rig/secured-server.js";
import { ROOT } from "../rig/tools.js";
import { describeOn, useServers } from "./fixtures.js";

const manual = readFileSync(join(ROOT, "docs/rights.md"), "utf8");
const [NARROW, WITH_STATS, NAMED] = [...manual.matchAll(/```json\n(.*?)```/gs)].map(([, role]) => JSON.parse(role));
const OVERLOAD = { REAPER_OVERLOAD_LIMITS: "api=1s" };
const without = (word) => ({ cluster: NARROW.cluster.filter((action) => !action.endsWith(word)) });

describeOn(
  ES_8,
  `${ES_8.name} with security and TLS`,
  () => {
    const rig = useServers(startSecuredServer);
    let users = 0;

    async function userWith(role) {
      const login = { username: `reaper${++users}`, password: "first-password" };
      await rig.server.api("PUT", `/_security/role/${login.username}`, role);
      await rig.server.api("POST", `/_security/user/${login.username}`, {
        password: login.password,
        roles: [login.username],
      });
      return login;
    }

    async function keyWith(role) {
      const { encoded } = await rig.server.api("POST", "/_security/api_key", {
        name: "reaper",
        role_descriptors: { role },
      });
      return { apiKey: encoded };
    }

    const secretWith = (login) => forThisTest(fakeSecret({ url: rig.server.url, ca: rig.server.ca, ...login }));
    const reap = ({ env }) => rig.lambda.invoke({ REAPER_LIMITS: "api=1s", REAPER_NODES: "_all", ...env });

    it.each([
      ["a password", userWith, NARROW],
      ["an API key", keyWith, NARROW],
      ["a password", userWith, NAMED],
      ["an API key", keyWith, NAMED],
    ])("stops a search with %s that holds just a role from the manual (%#)", async (_, loginWith, role) => {
      const secret = await secretWith(await loginWith(role));
      const sent = rig.workload.search("api");
      await rig.workload.running(1);
      const { audit, warnings } = await reap(secret);
      expect(audit).toMatchObject([{ outcome: "stopped" }]);
      expect(warnings.filter(({ error }) => error?.includes("403"))).toEqual([]);
      expect((await sent).text).toContain("cancelled");
    });

    it.each([
      ["the role for overload limits", WITH_STATS],
      ["the named privileges", NAMED],
    ])("reads the thread pools with %s", async (_, role) => {
      const { env } = await secretWith(await userWith(role));
      expect((await reap({ env: { ...env, ...OVERLOAD } })).metrics).toMatchObject({
        PassSucceeded: 1,
        NodesOverloaded: 0,
      });
    });

    it("asks for the right to read the thread pools only with an overload limit, in a pass and in a check", async () => {
      const { env } = await secretWith(await userWith(NARROW));
      const check = async (more) =>
        (await rig.lambda.invoke({ REAPER_LIMITS: "api=1s", ...env, ...more }, undefined, { check: true })).returned;
      const right = expect.stringContaining("cluster:monitor/nodes/stats");
      expect((await check()).ok).toBe(true);
      expect((await check(OVERLOAD)).checks.filter(({ status }) => status === "failed")).toEqual([
        { name: "stats", status: "failed", message: right },
      ]);
      expect((await reap({ env: { ...env, ...OVERLOAD } })).error.message).toEqual(right);
    });

    it("loses no pass to a rotated password", async () => {
      const secret = await secretWith(await userWith(NARROW));
      expect((await reap(secret)).metrics.PassSucceeded).toBe(1);
      secret.value.password = "second-password";
      await rig.server.api("POST", `/_security/user/${secret.value.username}/_password`, {
        password: "second-password",
      });
      expect((await reap(secret)).metrics.PassSucceeded).toBe(1);
      expect(secret.fetches).toBe(2);
    });

    it("fails the pass on a wrong password", async () => {
      const { metrics, error } = await reap(await secretWith({ ...(await userWith(NARROW)), password: "wrong" }));
      expect(metrics).toEqual({ PassSucceeded: 0 });
      expect(error.message).toContain("refused the login (401)");
    });

    it("names the privilege that a role lacks to cancel", async () => {
      const secret = await secretWith(await userWith({ cluster: ["monitor"] }));
      rig.workload.search("api");
      await rig.workload.running(1);
      const { error, metrics } = await reap(secret);
      expect(error.message).toContain('"cancel_task"');
      expect(metrics).toMatchObject({ PassSucceeded: 0, CancelErrors: 1 });
    });

    async function doctor(role, env = {}) {
      const { username, password } = await userWith(role);
      const ES_CA_FILE = join(scratchDir(), "ca.pem");
      writeFileSync(ES_CA_FILE, rig.server.ca);
      const base = {
        ES_URL: rig.server.url,
        ES_CA_FILE,
        ES_USERNAME: username,
        ES_PASSWORD: password,
        REAPER_LIMITS: "api=1s, apo=1s",
      };
      const { status, json } = await cli(["doctor", "--json"], { ...base, ...env });
      return { status, checks: json.checks, failed: json.checks.filter((check) => check.status === "failed") };
    }

    it.each([
      ["connection", NARROW, async () => ({ ES_URL: `https://127.0.0.1:${await freePort()}` }), "Check the address"],
      ["certificate", NARROW, () => ({ ES_CA_FILE: "" }), "ES_CA_FILE"],
      ["login", NARROW, () => ({ ES_PASSWORD: "wrong" }), "Check the credentials"],
      ["list", without("lists"), () => ({}), "cluster:monitor/tasks/lists"],
      ["get", without("get"), () => ({}), "cluster:monitor/task/get"],
      ["cancel", without("cancel"), () => ({}), "cluster:admin/tasks/cancel"],
    ])("has doctor blame %s, and that alone", async (name, role, env, advice) => {
      expect(await doctor(role, await env())).toMatchObject({
        status: 1,
        failed: [{ name, message: expect.stringContaining(advice) }],
      });
    });

    it("has doctor point out a rule that matches no caller, and cancel nothing", async () => {
      rig.workload.search("api");
      await rig.workload.running(1);
      const { status, checks } = await doctor(NAMED);
      expect(status).toBe(0);
      expect(checks.filter((check) => check.status === "warning")).toMatchObject([
        { name: "exports" },
        { message: expect.stringMatching(/^Rule "apo" matches none/) },
      ]);
      expect(checks).toContainEqual(expect.objectContaining({ name: "header", status: "ok" }));
      expect(checks).toContainEqual({ name: "version", status: "ok", message: `${ES_8.version}, on 1 node.` });
      expect((await rig.workload.tasks()).map(({ cancelled }) => cancelled)).toEqual([false, false, false]);
    });
  },
  needOpenSsl,
);
