import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CfnParameter, Duration } from "aws-cdk-lib";
import { Annotations, Match } from "aws-cdk-lib/assertions";
import { Secret } from "aws-cdk-lib/aws-secretsmanager";
import { describe, expect, it } from "vitest";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { attempt, cleanEnv } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { ROOT } from "../rig/tools.js";
import { fromProps, fromVariables } from "./fixtures.js";

it("deploys a dry run, with a warning, when there are no settings", () => {
  const { variables, stack } = fromVariables();
  expect(variables).toMatchObject({ REAPER_LIMITS: "*=1m", REAPER_DRY_RUN: "true", REAPER_CLUSTER_NAME: "default" });
  Annotations.fromStack(stack).hasWarning("*", Match.stringLikeRegexp("dry run"));
});

it("hands the function the very settings that it was given", () => {
  const env = {
    REAPER_LIMITS: "a=30s\nb*=never",
    REAPER_RULES: '[{name: "r", index: "x", limit: "5s"}]',
    REAPER_UNTAGGED_LIMIT: "1h",
    REAPER_DRY_RUN: "yes",
    REAPER_MAX_CANCELS: "9",
    REAPER_MAX_CLIENT_DELAY: "0s",
    REAPER_NODES: "data:true",
    REAPER_WATCH: "on",
    REAPER_LOG_QUERIES: "on",
    REAPER_CLUSTER_NAME: "prod",
    ES_CLOUD_ID: `n:${btoa("example.test$abc")}`,
    ES_SECRET_ARN: "arn:aws:secretsmanager:us-east-1:123456789012:secret:s-AbCdEf",
  };
  expect(readSettings(fromVariables(env).variables)).toEqual(readSettings(env));
});

it("takes typed props, and values that are only known at deploy time", () => {
  const { variables } = fromProps((stack) => ({
    limits: { api: Duration.seconds(90), "*": "never", fast: Duration.millis(1234) },
    rules: [{ name: "logs", index: ["logs-*"], limit: Duration.minutes(2), dryRun: true }],
    url: `https://${new CfnParameter(stack, "Host").valueAsString}`,
    watch: true,
  }));
  expect(variables).toMatchObject({
    REAPER_LIMITS: "api=1m30s, *=never, fast=1234ms",
    REAPER_RULES: '[{"name":"logs","index":["logs-*"],"limit":"2m","dryRun":true}]',
    REAPER_DRY_RUN: "false",
    REAPER_WATCH: "true",
    ES_URL: { "Fn::Join": expect.anything() },
  });
});

it("gives a second stack metrics of its own", () => {
  expect(fromVariables({ DEPLOY_STACK_NAME: "Logs" }).variables.REAPER_CLUSTER_NAME).toBe("Logs");
});

it.each([
  [{ REAPER_LIMITS: "a=30", DEPLOY_ALARM_EMAIL: "nobody" }, /REAPER_LIMITS: .*has no unit.*\n- DEPLOY_ALARM_EMAIL/],
  [{ REAPER_DRYRUN: "true" }, "Did you mean REAPER_DRY_RUN?"],
  [{ DEPLOY_ALARM_MAIL: "a@example.com" }, "Did you mean DEPLOY_ALARM_EMAIL?"],
  [{ REAPER_DRY_RUN: "false" }, "there is no policy"],
  [{ DEPLOY_VPC_ID: "vpc-1" }, "needs DEPLOY_SUBNET_IDS"],
  [{ DEPLOY_VPC_ID: "vpc-1", DEPLOY_SUBNET_IDS: "," }, "DEPLOY_SUBNET_IDS"],
  [{ ES_AWS_SIGV4: "true" }, "needs DEPLOY_DOMAIN_ARN"],
  [{ REAPER_WATCH: "on", DEPLOY_RESERVED_CONCURRENCY: "1" }, "2 with watch"],
  [{ REAPER_LIMITS: Array.from({ length: 400 }, (_, n) => `caller${n}=1m`).join() }, "Lambda allows 4096"],
])("refuses bad variables at synth (%#)", (env, message) => expect(() => fromVariables(env)).toThrow(message));

it.each([
  [() => ({ limits: { api: "0.5s" } }), "under 1s"],
  [() => ({ limits: {} }), "there is no policy"],
  [(stack) => ({ secret: Secret.fromSecretNameV2(stack, "S", "my-search") }), "complete ARN"],
])("refuses bad props at synth (%#)", (props, message) => expect(() => fromProps(props)).toThrow(message));

describe("no credential reaches the template", () => {
  it.each([{ ES_USERNAME: "me", ES_PASSWORD: "hunter2" }, { ES_API_KEY: "hunter2" }])("from %j", (env) => {
    const { template, stack } = fromVariables(env);
    expect(JSON.stringify(template.toJSON())).not.toContain("hunter2");
    Annotations.fromStack(stack).hasWarning("*", Match.stringLikeRegexp("Not deployed: ES_"));
  });

  it("or the error, from an address", () => {
    const synth = () => fromVariables({ ES_URL: "https://me:hunter2@a.test" });
    expect(synth).toThrow("Put them in the secret");
    expect(synth).not.toThrow("hunter2");
  });
});

describe("the app", () => {
  const runApp = (cwd, env) =>
    attempt(join(ROOT, "node_modules/.bin/tsx"), [join(ROOT, "infra/app.ts")], {
      cwd,
      env: cleanEnv({ CDK_OUTDIR: cwd, ...env }),
    });

  it("reads .env.example as a .env, under the shell's variables", async () => {
    const dir = scratchDir();
    copyFileSync(join(ROOT, ".env.example"), join(dir, ".env"));
    expect((await runApp(dir, { REAPER_LIMITS: "shell=5s" })).status).toBe(0);
    expect(readFileSync(join(dir, "SearchReaper.template.json"), "utf8")).toMatch(
      /"REAPER_LIMITS": "shell=5s",\s+"REAPER_DRY_RUN": "true"/,
    );
  });

  it("prints the problems, and no stack trace", async () => {
    const dir = scratchDir();
    writeFileSync(join(dir, ".env"), "REAPER_LIMITS=a=30\n");
    expect(await runApp(dir)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^Bad settings:\n- REAPER_LIMITS: .*\n$/),
    });
  });
});
