import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CloudWatch } from "@aws-sdk/client-cloudwatch";
import { CloudWatchLogs } from "@aws-sdk/client-cloudwatch-logs";
import { Lambda, waitUntilFunctionUpdatedV2 } from "@aws-sdk/client-lambda";
import { SecretsManager } from "@aws-sdk/client-secrets-manager";
import { SNS } from "@aws-sdk/client-sns";
import { SQS } from "@aws-sdk/client-sqs";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { findChromium, openPage, startBrowser } from "../rig/browser.js";
import { cli } from "../rig/cli.js";
import { needServerTools } from "../rig/downloads.js";
import { readOutput } from "../rig/lambda.js";
import { startLocalStack } from "../rig/localstack.js";
import { loadLogs } from "../rig/logs.js";
import { cleanEnv, meanwhile, run, until } from "../rig/processes.js";
import { OS_2 } from "../rig/releases.js";
import { startServer } from "../rig/server.js";
import { FOUR_THREADS } from "../rig/storm.js";
import { describeWith } from "../rig/suite.js";
import { findPython, ROOT } from "../rig/tools.js";
import { startWorkload } from "../rig/workload.js";
import released from "./first-release.template.json" with { type: "json" };
import { LOG_LINES, prepareNotices, testNotices } from "./notices.js";

const APP = `node "${join(ROOT, "node_modules/.bin/tsx")}" "${join(ROOT, "infra/app.ts")}"`;

const needs = () => [needServerTools(OS_2), findPython(), findChromium()];

describeWith(needs, "the stack, upgraded from the first release on LocalStack", () => {
  let localStack, server, workload, aws, outputs, secret, QueueUrl, starting, beforeUpgrade, fresh, webhook;

  /** From an empty folder, so that no `.env` of the developer's is read. */
  function cdk(args, settings) {
    const { url, dir } = localStack;
    const env = cleanEnv({ AWS_ENDPOINT_URL: url, CDK_HOME: dir, ...settings });
    return run(join(ROOT, "node_modules/.bin/cdk"), [...args, "--no-notices"], { cwd: dir, env });
  }

  async function deploy(settings, app = APP) {
    const name = settings.DEPLOY_STACK_NAME ?? "SearchReaper";
    const files = ["--output", `${name}.out`, "--outputs-file", `${name}.json`];
    await cdk(["deploy", "--app", app, "--require-approval", "never", ...files], settings);
    return JSON.parse(readFileSync(join(localStack.dir, `${name}.json`), "utf8"))[name];
  }

  /** The first release's template as it was recorded. Its code is not kept, so a stand-in that only fails has its place. */
  function firstRelease() {
    const template = structuredClone(released);
    template.Resources.ReaperFunctionF52F06D3.Properties.Code = { ZipFile: "throw new Error('Not upgraded');" };
    const stack = {
      type: "aws:cloudformation:stack",
      environment: "aws://unknown-account/unknown-region",
      properties: { templateFile: "template.json" },
    };
    const dir = join(localStack.dir, "first-release");
    mkdirSync(dir);
    writeFileSync(join(dir, "template.json"), JSON.stringify(template));
    writeFileSync(
      join(dir, "manifest.json"),
      JSON.stringify({ version: "36.0.0", artifacts: { SearchReaper: stack } }),
    );
    return dir;
  }

  /** What users have put into the secret, the topic and the log group. One that was made again would have lost it. */
  async function stored() {
    const { SecretString, VersionId } = await aws.secrets.getSecretValue({ SecretId: outputs.SecretArn });
    const { Subscriptions } = await aws.sns.listSubscriptionsByTopic({ TopicArn: outputs.AlarmTopicArn });
    const { events } = await aws.logs.getLogEvents({ logGroupName: outputs.LogGroupName, logStreamName: "old" });
    return { SecretString, VersionId, Subscriptions, lines: events.map(({ message }) => message) };
  }

  async function check({ FunctionName }) {
    const { Payload, LogResult } = await aws.lambda.invoke({
      FunctionName,
      Payload: '{"check": true}',
      LogType: "Tail",
    });
    return { ...JSON.parse(Payload.transformToString()), log: atob(LogResult ?? "") };
  }

  /** LocalStack writes to the default log group, whichever one the function has. */
  const exportLog = () =>
    aws.logs.filterLogEvents({ logGroupName: `/aws/lambda/${outputs.FunctionName}` }).catch(() => ({ events: [] }));
  const logged = async () => readOutput((await exportLog()).events.map(({ message }) => message));

  async function invoke() {
    const { LogResult, FunctionError } = await aws.lambda.invoke({
      FunctionName: outputs.FunctionName,
      LogType: "Tail",
    });
    return {
      ...readOutput(Buffer.from(LogResult, "base64").toString().split("\n")),
      failed: FunctionError !== undefined,
    };
  }

  /**
   * Does what CloudWatch would and LocalStack does not: turns a pass's embedded metrics into data points, here one for
   * each of the last minutes, and evaluates the heartbeat now. Returns the notification that the new state sends.
   */
  async function heartbeatAfter({ embedded: [record] }, state) {
    const [{ Namespace, Dimensions, Metrics }] = record._aws.CloudWatchMetrics;
    const MetricData = [-1, 0, 1, 2, 3, 4, 5, 6].flatMap((minutes) =>
      Metrics.map(({ Name }) => ({
        MetricName: Name,
        Value: record[Name],
        Dimensions: Dimensions[0].map((name) => ({ Name: name, Value: record[name] })),
        Timestamp: new Date(Date.now() - minutes * 60_000),
      })),
    );
    await aws.cloudWatch.putMetricData({ Namespace, MetricData });
    await aws.sqs.purgeQueue({ QueueUrl });
    const alarm = (await aws.cloudWatch.describeAlarms({})).MetricAlarms.find(
      ({ MetricName, AlarmActions }) => MetricName === "PassSucceeded" && AlarmActions.includes(outputs.AlarmTopicArn),
    );
    await aws.cloudWatch.putMetricAlarm(alarm);
    return until(`the heartbeat's ${state} notification`, async () => {
      const { Messages = [] } = await aws.sqs.receiveMessage({ QueueUrl, MaxNumberOfMessages: 10, WaitTimeSeconds: 1 });
      const notes = Messages.map(({ Body }) => JSON.parse(JSON.parse(Body).Message));
      return notes.find((note) => note.AlarmName === alarm.AlarmName && note.NewStateValue === state);
    });
  }

  beforeAll(async () => {
    localStack = await startLocalStack();
    starting = meanwhile(async () => {
      server = await startServer(OS_2, { settings: FOUR_THREADS });
      workload = await startWorkload(server);
      await loadLogs(server, "logs", { lines: LOG_LINES });
    });
    const clients = {
      cloudWatch: CloudWatch,
      logs: CloudWatchLogs,
      lambda: Lambda,
      secrets: SecretsManager,
      sns: SNS,
      sqs: SQS,
    };
    aws = Object.fromEntries(
      Object.entries(clients).map(([name, Client]) => [name, new Client(localStack.clientOptions)]),
    );

    await cdk(["bootstrap", "aws://000000000000/us-east-1"]);
    outputs = await deploy({}, firstRelease());
    await starting;
    secret = JSON.stringify({
      ...JSON.parse((await aws.secrets.getSecretValue({ SecretId: outputs.SecretArn })).SecretString),
      url: server.url,
    });
    await aws.secrets.putSecretValue({ SecretId: outputs.SecretArn, SecretString: secret });
    ({ QueueUrl } = await aws.sqs.createQueue({ QueueName: "alarms" }));
    const { Attributes } = await aws.sqs.getQueueAttributes({ QueueUrl, AttributeNames: ["QueueArn"] });
    await aws.sns.subscribe({ TopicArn: outputs.AlarmTopicArn, Protocol: "sqs", Endpoint: Attributes.QueueArn });
    const stream = { logGroupName: outputs.LogGroupName, logStreamName: "old" };
    await aws.logs.createLogStream(stream);
    await aws.logs.putLogEvents({ ...stream, logEvents: [{ timestamp: Date.now(), message: "An old audit line" }] });

    beforeUpgrade = { outputs, stored: await stored() };
    outputs = await deploy({ REAPER_LIMITS: "api=1s, reports=1h" });
    // In the minute that the schedule takes to fire. It has the notices, since LocalStack does not update an alarm.
    webhook = await prepareNotices(aws);
    fresh = meanwhile(() =>
      deploy({ DEPLOY_STACK_NAME: "Fresh", DEPLOY_ENABLED: "false", DEPLOY_MEMORY_SIZE: "256", ...webhook.settings }),
    );
  });

  afterAll(async () => {
    await Promise.allSettled([starting, fresh]);
    await Promise.all([server?.stop(), localStack?.stop(), webhook?.stop()]);
  });

  it("is fired by its schedule, and cancels a runaway search", async () => {
    // Nothing here invokes the function. A runaway may end before the minute is up, so another takes its place.
    // A pass that finds one too young, or about to end, costs another minute. So each is overdue from its start,
    // and two of different lengths run at once.
    const tag = () => JSON.stringify({ service: "api", clientTimestamp: Date.now() - 2000 });
    let answer;
    const sendRunaway = (seconds) => async () => {
      const got = await workload.search(tag(), { seconds });
      if (got.status !== 200) answer = got;
      return answer;
    };
    await Promise.all([8, 13].map((seconds) => until("the schedule to fire", sendRunaway(seconds), 200_000)));
    expect(answer.text).toContain("cancelled");
    const line = await until("the audit line", async () =>
      (await logged()).audit.find(({ outcome }) => outcome === "stopped"),
    );
    expect(line).toMatchObject({ caller: "api", rule: "api", limitMs: 1000 });
  });

  it("has the secret's value, the topic and the log group that it had, and its next pass works", async () => {
    expect(beforeUpgrade.stored).toMatchObject({
      SecretString: secret,
      Subscriptions: [{ Protocol: "sqs" }],
      lines: ["An old audit line"],
    });
    expect({ outputs, stored: await stored() }).toEqual(beforeUpgrade);
    expect((await aws.cloudWatch.describeAlarms({})).MetricAlarms).toContainEqual(
      expect.objectContaining({ MetricName: "OverloadedSeconds", AlarmActions: [outputs.AlarmTopicArn] }),
    );
    expect(await invoke()).toMatchObject({ failed: false, metrics: { PassSucceeded: 1 } });
  });

  it("proves its rights on the check event, and publishes no metric for it", async () => {
    const { ok, checks, log } = await check(outputs);
    expect(ok).toBe(true);
    for (const name of ["list", "get", "cancel", "header"])
      expect(checks).toContainEqual(expect.objectContaining({ name, status: "ok" }));
    expect(log).not.toContain("_aws");
  });

  it("can also be deployed afresh, where the check event asks for the secret to be filled in", async () => {
    const { FunctionName } = await fresh;
    expect((await aws.lambda.getFunctionConfiguration({ FunctionName })).MemorySize).toBe(256);
    const { ok, checks } = await check({ FunctionName });
    expect([ok, checks.at(-1).message]).toEqual([false, expect.stringContaining('The secret has no "url" yet')]);
  });

  it("obeys a limit that is changed in the function's environment, on its next pass", async () => {
    const { FunctionName } = outputs;
    const report = workload.search("reports", { seconds: 16 });
    await workload.running(1);
    expect((await invoke()).metrics).toMatchObject({ SearchesRunning: 1, SearchesOverdue: 0 });

    const { Environment } = await aws.lambda.getFunctionConfiguration({ FunctionName });
    await aws.lambda.updateFunctionConfiguration({
      FunctionName,
      Environment: { Variables: { ...Environment.Variables, REAPER_LIMITS: "reports=1s" } },
    });
    await waitUntilFunctionUpdatedV2({ client: aws.lambda, maxWaitTime: 60 }, { FunctionName });
    expect((await invoke()).records[0].rules).toEqual(["reports=1s"]);
    expect((await report).text).toContain("cancelled");
  });

  it("keeps the secret, the topic and the log group through another deploy", async () => {
    expect(await deploy({ REAPER_LIMITS: "*=2m", DEPLOY_CANCEL_ALARM_THRESHOLD: "7", REAPER_PROFILE: "true" })).toEqual(
      outputs,
    );
    expect((await aws.secrets.getSecretValue({ SecretId: outputs.SecretArn })).SecretString).toBe(secret);
    expect((await invoke()).records[0].rules).toEqual(["*=2m"]);
  });

  it("keeps a profile in its log, which the command line draws", async () => {
    workload.search("reports", { seconds: 16 });
    await workload.running(1);
    await invoke();
    await workload.drain();
    const hasReports = ({ message, groups }) => message === "Load" && groups.some(({ caller }) => caller === "reports");
    await until("the Load line", async () => (await logged()).records.some(hasReports));
    const [input, page] = [JSON.stringify(await exportLog()), join(localStack.dir, "profile.html")];
    const { json } = await cli(["profile", "--json", "--from", "-", "--html", page], {}, { input });
    expect(json.groups[0]).toMatchObject({ key: "reports", shape: expect.stringMatching("function_score") });

    const browser = await startBrowser();
    onTestFinished(() => browser.close());
    expect(await (await openPage(browser, page)).page.textContent("h1")).toMatch(/^reports had \d+%/);
  });

  testNotices(async () => ({ aws, server, workload, webhook, outputs: await fresh }));

  it("says on its topic that all is well, and rings when the connection breaks", async () => {
    const good = await invoke();
    expect(good.metrics.PassSucceeded).toBe(1);
    await heartbeatAfter(good, "OK");

    await server.stop();
    const bad = await invoke();
    expect(bad).toMatchObject({ failed: true, metrics: { PassSucceeded: 0 } });
    expect((await heartbeatAfter(bad, "ALARM")).AlarmDescription).toMatch(/not being cancelled\. First read/);
  });
});
