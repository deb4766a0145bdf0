import { setTimeout as sleep } from "node:timers/promises";
import { waitUntilFunctionUpdatedV2 } from "@aws-sdk/client-lambda";
import { expect, it } from "vitest";
import { listen } from "../fake/serve.js";
import { RANGE } from "../rig/field-storms.js";
import { fieldTraffic, sizeRunaways } from "../rig/field-traffic.js";
import { arrivalsOf, capacityOf, FLOOD } from "../rig/floods.js";
import { readOutput } from "../rig/lambda.js";
import { until } from "../rig/processes.js";
import { STARTER } from "../rig/starter.js";
import { storm, tally } from "../rig/storm.js";

export const LOG_LINES = 100_000;
const WEBHOOK_PATH = "/services/hunter2";

/** A loopback webhook with its secret, and the settings of a stack that sends notices to it and to a topic. */
export async function prepareNotices(aws) {
  const webhook = { texts: [], isSlow: false };
  const { url, stop } = await listen(async (request, response) => {
    if (webhook.isSlow) return;
    if (request.url === WEBHOOK_PATH) webhook.texts.push(JSON.parse(Buffer.concat(await request.toArray())).text);
    response.end("ok");
  });
  const { ARN } = await aws.secrets.createSecret({ Name: "slack", SecretString: url + WEBHOOK_PATH });
  const settings = {
    REAPER_CLUSTER_NAME: "logs-prod",
    REAPER_OVERLOAD_LIMITS: "api=1s",
    DEPLOY_CANCEL_ALARM_THRESHOLD: "3",
    DEPLOY_NOTICE_EMAIL: "search@example.com",
    DEPLOY_NOTICE_WEBHOOK_SECRET_ARN: ARN,
  };
  return Object.assign(webhook, { settings, stop });
}

/** `rig()` gives the clients, the server, the webhook, and the outputs of a stack whose schedule is off and secret empty. */
export function testNotices(rig) {
  let aws, server, workload, webhook, outputs, noticeQueue, alarmQueue;

  async function queueOn(TopicArn, QueueName) {
    const { QueueUrl } = await aws.sqs.createQueue({ QueueName });
    const { Attributes } = await aws.sqs.getQueueAttributes({ QueueUrl, AttributeNames: ["QueueArn"] });
    await aws.sns.subscribe({ TopicArn, Protocol: "sqs", Endpoint: Attributes.QueueArn });
    return async function take() {
      const options = { QueueUrl, MaxNumberOfMessages: 10, WaitTimeSeconds: 1, VisibilityTimeout: 3600 };
      return ((await aws.sqs.receiveMessage(options)).Messages ?? []).map(({ Body }) => JSON.parse(Body));
    };
  }

  /** Waits for a notice at the queue, and gives all that both channels have had since the last call. */
  async function notices() {
    const mails = await until("a notice", async () => ((got) => got.length > 0 && got)(await noticeQueue()));
    return { mails: [...mails, ...(await noticeQueue())], texts: webhook.texts.splice(0) };
  }

  const linesOf = async (FunctionName, startTime) =>
    (await aws.logs.filterLogEvents({ logGroupName: `/aws/lambda/${FunctionName}`, startTime })).events;

  /** One pass. Its lines go to the stack's log group and its metrics are extracted, neither of which LocalStack does. */
  async function pass() {
    const startTime = Date.now();
    await aws.lambda.invoke({ FunctionName: outputs.FunctionName });
    const events = await until("the pass's lines", async () => {
      const all = await linesOf(outputs.FunctionName, startTime).catch(() => []);
      return all.some(({ message }) => message.includes("PassSucceeded")) && all;
    });
    const stream = { logGroupName: outputs.LogGroupName, logStreamName: String(startTime) };
    await aws.logs.createLogStream(stream);
    await aws.logs.putLogEvents({
      ...stream,
      logEvents: events.map(({ timestamp, message }) => ({ timestamp, message })),
    });
    const output = readOutput(events.map(({ message }) => message));
    const MetricData = Object.entries(output.metrics).map(([MetricName, Value]) => ({
      MetricName,
      Value,
      Dimensions: [{ Name: "Cluster", Value: "logs-prod" }],
      Timestamp: new Date(Date.now() - 2000),
    }));
    await aws.cloudWatch.putMetricData({ Namespace: "SearchReaper", MetricData });
    return output;
  }

  const alarm = async (id) =>
    (await aws.cloudWatch.describeAlarms({})).MetricAlarms.find(({ AlarmDescription }) =>
      new RegExp(`cluster logs-prod:.* under ${id}\\.`).test(AlarmDescription),
    );

  /** LocalStack evaluates an alarm at once when it is put again. */
  async function evaluate(id) {
    await aws.cloudWatch.putMetricAlarm(await alarm(id));
    await until(`${id} to ring`, async () => (await alarm(id)).StateValue === "ALARM");
  }

  /** In place of minutes of waiting. LocalStack answers only when the alarm's actions have ended. */
  const set = async (id, StateValue) =>
    aws.cloudWatch.setAlarmState({ AlarmName: (await alarm(id)).AlarmName, StateValue, StateReason: "Minutes later" });

  it("sends no notice of a new alarm's first OK, and one that holds the error of a failing pass", async () => {
    ({ aws, server, workload, webhook, outputs } = await rig());
    noticeQueue = await queueOn(outputs.NoticeTopicArn, "notices");
    expect((await alarm("CancelErrors")).StateValue).toBe("INSUFFICIENT_DATA");
    await set("CancelErrors", "OK");

    expect((await pass()).metrics).toEqual({ PassSucceeded: 0 });
    await evaluate("NoSuccessfulPass");
    const error = expect.stringMatching(/Pass failed \(.*Z\)\n.*The secret has no "url" yet/s);
    expect(await notices()).toMatchObject({ mails: [{ Message: error }], texts: [error] });

    await aws.secrets.putSecretValue({
      SecretId: outputs.SecretArn,
      SecretString: JSON.stringify({ url: server.url }),
    });
    await set("NoSuccessfulPass", "OK");
    expect((await notices()).mails).toMatchObject([{ Subject: "search-reaper, logs-prod: Passes succeed again" }]);
  });

  it("sends one notice when a storm begins, which names the caller, the shape and the range, and one when it ends", async () => {
    const { size } = await sizeRunaways(workload, RANGE, { seconds: 2 });
    const raging = storm(workload, { seconds: 8, traffic: fieldTraffic(workload, RANGE, size) });
    await sleep(1500);
    const { audit, metrics } = await pass();
    await raging;

    // The worst order: another alarm rings first.
    await evaluate("ManyCancels");
    await evaluate("CancellingForOverload");
    const first = await notices();
    expect(first).toMatchObject({
      mails: [{ Subject: "search-reaper, logs-prod: Cancelling searches for overload" }],
      texts: [expect.any(String)],
    });
    const { shape, fingerprint } = audit.find((line) => line.shape);
    expect(first.mails[0].Message).toContain(shape);
    for (const text of [first.mails[0].Message, first.texts[0]]) {
      expect(text).toContain(` from api, fingerprint ${fingerprint}`);
      expect(text).toMatch(/Query: .*date_histogram/);
      expect(text).toMatch(/Because: +range on @timestamp of [23]\dd or more/);
      expect(text).toContain(`had cancelled ${metrics.SearchesCancelledForOverload} searches`);
      expect(text).not.toMatch(/status:404|2026-01|Pass failed/);
    }

    await set("Overloaded", "ALARM");
    for (const id of ["Overloaded", "ManyCancels", "CancellingForOverload"]) await set(id, "OK");
    const end = expect.stringMatching(
      /No longer cancelling.*OK meanwhile: .*ManyCancels, Overloaded\..*searches from api/s,
    );
    expect(await notices()).toMatchObject({ mails: [{ Message: end }], texts: [end] });
  });

  it("relieves a flood with the starter policy, and names its sender and its shape in the notice", async () => {
    const { FunctionName } = outputs;
    const { Environment, Timeout } = await aws.lambda.getFunctionConfiguration({ FunctionName });
    const configure = async (change) => {
      await aws.lambda.updateFunctionConfiguration({ FunctionName, ...change });
      await waitUntilFunctionUpdatedV2({ client: aws.lambda, maxWaitTime: 60 }, { FunctionName });
    };
    // A watch ends with its invocation's time, which need not be a minute here.
    await configure({ Environment: { Variables: { ...Environment.Variables, ...STARTER } }, Timeout: 19 });
    const { size } = await sizeRunaways(workload, FLOOD);
    const arrivals = arrivalsOf(2 * (await capacityOf(workload, FLOOD, size)), 13);
    const flood = { seconds: 13, traffic: fieldTraffic(workload, FLOOD, size), arrivals };
    const [quick, { audit }] = await Promise.all([storm(workload, flood), pass()]);
    await configure({ Environment, Timeout });
    expect(tally(quick)).toMatchObject({ answered: 130, cancelled: 0 });
    // With no defence, the queue would by then be many seconds long.
    expect(tally(quick.slice(80)).promptly).toBeGreaterThan(25);

    await set("CancellingForOverload", "ALARM");
    const [{ Message }] = (await notices()).mails;
    const { fingerprint, shape } = audit.find((line) => line.cause === "wait" && line.shape);
    expect(Message).toMatch(new RegExp(` from api, fingerprint ${fingerprint}.*Causes: +\\d+ wait`, "s"));
    expect(Message).toContain(shape);
    await set("CancellingForOverload", "OK");
    await notices();
  });

  it.each([
    ["slow", "ALARM", () => Object.assign(webhook, { isSlow: true }), "did not answer within 5 s"],
    ["down", "OK", () => webhook.stop(), "could not be reached (ECONNREFUSED)"],
  ])(
    "rings NoticeFailed when the webhook is %s, and the topic and the reaper go on",
    async (_, state, fail, reason) => {
      alarmQueue ??= await queueOn(outputs.AlarmTopicArn, "alarms-of-fresh");
      const startTime = Date.now();
      await fail();
      await set("NoSuccessfulPass", state);
      expect(await notices()).toMatchObject({ mails: [{}], texts: [] });
      const { message } = await until("the function's error", async () =>
        (await linesOf(outputs.NoticeFunctionName, startTime)).find((event) => event.message.includes("Notice failed")),
      );
      expect(message).toContain(`The webhook ${reason}`);
      expect(JSON.stringify(await linesOf(outputs.NoticeFunctionName))).not.toContain("hunter2");

      const errors = async () => {
        const { Namespace, MetricName, Dimensions } = await alarm("NoticeFailed");
        const span = { StartTime: new Date(startTime), EndTime: new Date(Date.now() + 60_000), Period: 60 };
        return (
          await aws.cloudWatch.getMetricStatistics({ Namespace, MetricName, Dimensions, ...span, Statistics: ["Sum"] })
        ).Datapoints;
      };
      await until("Lambda to count the error", async () => (await errors()).length > 0);
      await evaluate("NoticeFailed");
      await until("NoticeFailed on the alarms' topic", async () =>
        (await alarmQueue()).some(({ Message }) =>
          JSON.parse(Message).AlarmDescription.includes("a notice was not sent"),
        ),
      );
      expect((await pass()).metrics.PassSucceeded).toBe(1);
      expect(await noticeQueue()).toEqual([]);
    },
  );
}
