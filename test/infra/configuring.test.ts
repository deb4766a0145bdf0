import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CfnParameter, Duration } from "aws-cdk-lib";
import { Annotations, Match } from "aws-cdk-lib/assertions";
import { Alias } from "aws-cdk-lib/aws-kms";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import { Secret } from "aws-cdk-lib/aws-secretsmanager";
import { Topic } from "aws-cdk-lib/aws-sns";
import { describe, expect, it } from "vitest";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { attempt, cleanEnv } from "../rig/processes.js";
import { scratchDir } from "../rig/scratch.js";
import { ROOT } from "../rig/tools.js";
import { STARTER } from "../settings/starter.js";
import { DOMAIN_ARN, fromProps, fromVariables, statementsOf } from "./fixtures.js";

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
    REAPER_OVERLOAD_LIMITS: "a=2s",
    REAPER_UNTAGGED_OVERLOAD_LIMIT: "20s",
    REAPER_OVERLOAD_REPEATS: "no",
    REAPER_HEAP_LIMIT: "12.5 %",
    REAPER_MAX_WAIT: "0.75 s",
    REAPER_DRY_RUN: "yes",
    REAPER_MAX_CANCELS: "9",
    REAPER_MAX_CLIENT_DELAY: "0s",
    REAPER_NODES: "data:true",
    REAPER_WATCH: "on",
    REAPER_PROFILE: "on",
    REAPER_LOG_QUERIES: "on",
    REAPER_CLUSTER_NAME: "prod",
    ES_CLOUD_ID: `n:${btoa("example.test$abc")}`,
    ES_SECRET_ARN: "arn:aws:secretsmanager:us-east-1:123456789012:secret:s-AbCdEf",
  };
  expect(readSettings(fromVariables(env).variables)).toEqual(readSettings(env));
});

describe("a wait limit", () => {
  it("deploys in the starter policy with no warning, and keeps every resource", () => {
    const DEPLOY_ALARM_EMAIL = "a@example.com";
    const { variables, stack, template } = fromVariables({ ...STARTER, DEPLOY_ALARM_EMAIL });
    expect(variables).toMatchObject(STARTER);
    expect(Annotations.fromStack(stack).findWarning("*", Match.anyValue())).toEqual([]);
    const before = fromVariables({ DEPLOY_ALARM_EMAIL }).template.toJSON().Resources;
    expect(Object.keys(template.toJSON().Resources)).toEqual(expect.arrayContaining(Object.keys(before)));
  });

  it("may be a Duration", () => {
    const { variables } = fromProps(() => ({ overloadLimits: "*=1m", maxWait: Duration.millis(250), watch: true }));
    expect(variables.REAPER_MAX_WAIT).toBe("250ms");
  });

  it.each([
    [() => fromVariables({ ...STARTER, REAPER_WATCH: "" }), "needs watching"],
    [() => fromProps(() => ({ overloadLimits: "*=1m", maxWait: "1s" })), "watch: true"],
    [() => fromProps(() => ({ maxWait: "1s", watch: true })), "no overload limit"],
    [() => fromProps(() => ({ overloadLimits: "*=1m", maxWait: "100ms", watch: true })), "under 250ms"],
  ])("is refused at synth where it could not work (%#)", (synth, message) => expect(synth).toThrow(message));
});

describe("the profile", () => {
  const CHARTS = /Search threads held.*Who used the search threads/;
  const shown = ({ variables, all }) => [
    variables.REAPER_PROFILE,
    CHARTS.test(JSON.stringify(all("CloudWatch::Dashboard"))),
  ];

  it("is deployed, with its charts, only when it is asked for", () => {
    const fromEnv = ["yes", "no", ""].map((REAPER_PROFILE) => fromVariables({ REAPER_PROFILE }));
    const asProp = [true, false].map((profile) => fromProps(() => ({ profile })));
    expect([...fromEnv, ...asProp].map(shown)).toEqual([
      ["true", true],
      [undefined, false],
      [undefined, false],
      ["true", true],
      ["false", false],
    ]);
  });

  it("may read the nodes' stats, and changes no right and no logical id", () => {
    const [without, made] = ["", "true"].map((REAPER_PROFILE) =>
      fromVariables({ DEPLOY_DOMAIN_ARN: DOMAIN_ARN, REAPER_PROFILE }),
    );
    const idsOf = ({ template }) => Object.keys(template.toJSON().Resources);
    const stats = { Effect: "Allow", Action: "es:ESHttpGet", Resource: `${DOMAIN_ARN}/_nodes/stats/thread_pool*` };
    expect(statementsOf(made)).toContainEqual(stats);
    expect([statementsOf(made), idsOf(made)]).toEqual([statementsOf(without), idsOf(without)]);
    const first = JSON.parse(readFileSync(join(ROOT, "test/deployed/first-release.template.json"), "utf8")).Resources;
    const kept = Object.keys(first).filter((id) => /::(Secret|Topic|LogGroup)$/.test(first[id].Type));
    expect([kept.length, idsOf(made)]).toEqual([3, expect.arrayContaining(kept)]);
  });
});

describe("until on a rule", () => {
  const rule = { name: "tonight", caller: "api", limit: "5s", until: "2099-01-31T08:00+02:00" };
  const deployed = (change) => fromProps(() => ({ rules: [{ ...rule, ...change }] })).variables;

  it("reaches the function", () =>
    expect(readSettings({ REAPER_RULES: deployed().REAPER_RULES }, { cluster: false }).policy.rules).toMatchObject([
      { until: Date.parse("2099-01-31T06:00Z") },
    ]));

  it("does not stop a later deploy once it has passed", () =>
    expect(deployed({ until: "2020-01-31T06:00Z" }).REAPER_RULES).toContain("2020-01-31"));

  it.each([
    [{ until: "2099-01-31T06:00" }, "no time zone"],
    [{ limit: "never" }, "may not expire"],
  ])("is refused at synth with %j", (change, message) => expect(() => deployed(change)).toThrow(message));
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

it("takes overload limits as typed props", () => {
  const { variables } = fromProps(() => ({
    overloadLimits: { api: Duration.seconds(1), "*": "5s" },
    untaggedOverloadLimit: Duration.seconds(20),
    overloadRepeats: false,
    rules: [{ name: "logs", index: "logs-*", overloadLimit: Duration.seconds(2) }],
  }));
  expect(variables).toMatchObject({
    REAPER_OVERLOAD_LIMITS: "api=1s, *=5s",
    REAPER_UNTAGGED_OVERLOAD_LIMIT: "20s",
    REAPER_OVERLOAD_REPEATS: "false",
    REAPER_RULES: '[{"name":"logs","index":"logs-*","overloadLimit":"2s"}]',
  });
});

it.each([{ REAPER_OVERLOAD_LIMITS: "api=1s" }, { REAPER_UNTAGGED_OVERLOAD_LIMIT: "9s" }])(
  "takes %j alone as a policy, and adds no trial",
  (env) => {
    const { variables } = fromVariables(env);
    expect(variables).toMatchObject({ ...env, REAPER_DRY_RUN: "false" });
    expect(variables.REAPER_LIMITS).toBeUndefined();
  },
);

it.each(["15%", "15 %", "15 percent"])("takes a heap limit of %j, and needs no new right for it", (heapLimit) => {
  const props = { overloadLimits: "api=1s", domainArn: DOMAIN_ARN };
  const made = fromProps(() => ({ ...props, heapLimit }));
  const { ES_SECRET_ARN: _, ...variables } = made.variables;
  expect(readSettings(variables, { cluster: false }).policy.heapLimit).toBe(0.15);
  expect(statementsOf(made)).toEqual(statementsOf(fromProps(() => props)));
});

it("takes rules on a fingerprint and on the whole header", () => {
  const rules = [{ name: "panel", fingerprint: "0123456789ab", opaqueId: ["*dashboard:7*"], limit: "5s" }];
  expect(JSON.parse(fromProps(() => ({ rules })).variables.REAPER_RULES)).toEqual(rules);
});

it.each([
  [{ overloadLimits: "api=1s", reservedConcurrency: 1 }, 1],
  [{ rules: [{ name: "r", caller: "api", overloadLimit: "1s" }], reservedConcurrency: 1 }, 1],
  [{ untaggedOverloadLimit: "5s", reservedConcurrency: 1 }, 1],
  [{ overloadLimits: "api=1s", reservedConcurrency: 2 }, 0],
  [{ limits: "api=1s", reservedConcurrency: 1 }, 0],
])("warns when a pass that stays for an overload would hold back the next (%j)", (props, warnings) => {
  const annotations = Annotations.fromStack(fromProps(() => props).stack);
  expect(annotations.findWarning("*", Match.stringLikeRegexp("can take 69 s"))).toHaveLength(warnings);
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
  [{ REAPER_LIMITS: "a=never", REAPER_OVERLOAD_LIMITS: "a=1s" }, "spares it in overload too"],
  [{ REAPER_OVERLOAD_LIMITS: "a=1s", REAPER_HEAP_LIMIT: "15" }, "has no percent sign. Write 15%."],
  [{ DEPLOY_LOG_GROUP_KEY_ARN: "arn:aws:kms:us-east-1:123456789012:key/a" }, "needs DEPLOY_LOG_GROUP_NAME"],
  [{ DEPLOY_MEMORY_SIZE: "128" }, "from 256 to 10240"],
  [{ DEPLOY_MEMORY_SIZE: "1GB" }, "a number of MB"],
  [{ DEPLOY_FUNCTION_ROLE_ARN: "reaper" }, "DEPLOY_FUNCTION_ROLE_ARN"],
  [{ DEPLOY_DOMAIN_ARN: `${DOMAIN_ARN}/*` }, "DEPLOY_DOMAIN_ARN"],
  [{ DEPLOY_DOMAIN_ARN: DOMAIN_ARN, ES_AWS_REGION: "eu-west-1" }, "names another region"],
  [{ DEPLOY_ALARM_TOPIC_ARN: "arn:aws:sns:us-east-1:123456789012:oncall.fifo" }, "DEPLOY_ALARM_TOPIC_ARN"],
  [{ REAPER_WATCH: "on", DEPLOY_RESERVED_CONCURRENCY: "1" }, "2 with watch"],
  [{ REAPER_LIMITS: Array.from({ length: 400 }, (_, n) => `caller${n}=1m`).join() }, "Lambda allows 4096"],
])("refuses bad variables at synth (%#)", (env, message) => expect(() => fromVariables(env)).toThrow(message));

it.each([
  [() => ({ limits: { api: "0.5s" } }), "under 1s"],
  [() => ({ limits: {} }), "there is no policy"],
  [(stack) => ({ secret: Secret.fromSecretNameV2(stack, "S", "my-search") }), "complete ARN"],
  [() => ({ rules: [{ name: "r", caller: "a" }] }), "limit"],
  [() => ({ rules: [{ name: "r", caller: "a", limit: "never", overloadLimit: "1s" }] }), "never"],
  [() => ({ overloadLimits: "a=1s", heapLimit: 0.15 }), '"0.15" has no percent sign. Write 15%.'],
  [() => ({ overloadLimits: "a=1s", heapLimit: "15" }), '"15" has no percent sign. Write 15%.'],
  [() => ({ limits: "a=1s", heapLimit: "15%" }), "REAPER_HEAP_LIMIT: there is no overload limit"],
  [() => ({ heapLimit: "15%" }), "REAPER_HEAP_LIMIT: there is no overload limit"],
  [() => ({ memorySize: 300.5 }), "whole number of MB"],
  [() => ({ domainArn: `${DOMAIN_ARN}/*` }), "with no path after it"],
  [() => ({ domainArn: "logs" }), "is not a domain's ARN"],
  [(stack) => ({ domainArn: `${new CfnParameter(stack, "Arn").valueAsString}/*` }), "with no path after it"],
  [(stack) => ({ alarmTopic: new Topic(stack, "T", { fifo: true }) }), "FIFO"],
  [
    (stack) => ({ alarmTopic: new Topic(stack, "T", { masterKey: Alias.fromAliasName(stack, "K", "alias/aws/sns") }) }),
    "AWS-managed key",
  ],
  [(stack) => ({ logGroup: new LogGroup(stack, "L"), logRetention: 7 }), "Keep one"],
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
      /"REAPER_LIMITS": "shell=5s",\s+"REAPER_OVERLOAD_LIMITS": "\*=1m[^}]*"REAPER_MAX_WAIT": "500ms",\s+"REAPER_DRY_RUN": "true"/,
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
