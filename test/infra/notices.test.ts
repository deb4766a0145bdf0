import { Key } from "aws-cdk-lib/aws-kms";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import { Secret } from "aws-cdk-lib/aws-secretsmanager";
import { Topic } from "aws-cdk-lib/aws-sns";
import { expect, it } from "vitest";
import { ALARM_IDS } from "../../functions/notice/alarms.js";
import { DOMAIN_ARN, fromProps, fromVariables, IN_VPC, NOTICES, onPlatform } from "./fixtures.js";
import released from "./second-release.resources.json" with { type: "json" };

const { DEPLOY_NOTICE_WEBHOOK_SECRET_ARN: WEBHOOK_ARN } = NOTICES;
const TOPIC_ARN = "arn:aws:sns:eu-west-1:123456789012:search-team";
const KEY_ARN = "arn:aws:kms:eu-west-1:123456789012:key/abc";

const ref = (pattern) => ({ Ref: expect.stringMatching(pattern) });
const arnOf = (pattern) => ({ "Fn::GetAtt": [expect.stringMatching(pattern), "Arn"] });
const imported = (name) => ({ "Fn::ImportValue": expect.stringContaining(name) });
const ofNotices = ({ template }, type) =>
  Object.entries(template.findResources(`AWS::${type}`)).flatMap(([id, { Properties }]) =>
    id.includes("Notices") ? [Properties] : [],
  );
const grants = (made) =>
  ofNotices(made, "IAM::Policy").flatMap(({ PolicyDocument }) =>
    PolicyDocument.Statement.map(({ Action, Resource }) => [Action, Resource]),
  );
const alarmOn = ({ all }, metric) => all("CloudWatch::Alarm").find(({ MetricName }) => MetricName === metric);

it.each(released)("has, without notices, the very resources of the second release (%#)", ({ env, resources }) => {
  const { Resources } = fromVariables(env).template.toJSON();
  expect(Object.fromEntries(Object.entries(Resources).map(([id, { Type }]) => [id, Type]))).toEqual(resources);
});

it("changes nothing of the reaper's but the alarms' actions and the dashboard", () => {
  const [before, after] = [{}, NOTICES].map((env) => fromVariables(env).template.toJSON().Resources);
  for (const [id, resource] of Object.entries(before)) {
    if (resource.Type.endsWith("Dashboard")) continue;
    for (const actions of ["AlarmActions", "OKActions"]) after[id].Properties?.[actions]?.pop();
    expect(after[id]).toEqual(resource);
  }
});

it("gives the function no right on the cluster or its secret, and keeps it out of the VPC", () => {
  const made = fromVariables({
    ...NOTICES,
    ...IN_VPC,
    DEPLOY_DOMAIN_ARN: DOMAIN_ARN,
    DEPLOY_FUNCTION_ROLE_ARN: "arn:aws:iam::123456789012:role/mine",
  });
  expect(grants(made)).toEqual([
    [["logs:CreateLogStream", "logs:PutLogEvents"], arnOf(/^ReaperLogs/)],
    ["logs:FilterLogEvents", arnOf(/^ReaperLogs/)],
    ["cloudwatch:DescribeAlarms", expect.arrayContaining(ALARM_IDS.map((id) => arnOf(id)))],
    ["sns:Publish", ref(/^ReaperNoticesTopic/)],
    [["secretsmanager:GetSecretValue", "secretsmanager:DescribeSecret"], WEBHOOK_ARN],
  ]);
  expect(ofNotices(made, "IAM::Role").map((role) => role.ManagedPolicyArns)).toEqual([undefined]);
  const [{ Role, VpcConfig }] = ofNotices(made, "Lambda::Function");
  expect([Role, VpcConfig]).toEqual([arnOf(/^ReaperNoticesRole/), undefined]);
  expect(ofNotices(made, "Lambda::EventInvokeConfig")).toMatchObject([{ MaximumRetryAttempts: 0 }]);
  expect(made.all("SNS::Subscription")).toEqual([
    { Protocol: "email", Endpoint: "search@example.com", TopicArn: ref(/^ReaperNoticesTopic/) },
  ]);
});

it("lets each alarm invoke the function, and keeps the storm's from the alarms' topic and the failure's from the function", () => {
  const made = fromVariables(NOTICES);
  const [{ FunctionName }] = ofNotices(made, "Lambda::Function");
  const toFunction = { "Fn::Join": ["", expect.arrayContaining([`:function:${FunctionName}`])] };
  const toTopic = ref(/^ReaperTopic/);
  expect(alarmOn(made, "PassSucceeded")).toMatchObject({
    AlarmActions: [toTopic, toFunction],
    OKActions: [toTopic, toFunction],
  });
  expect(alarmOn(made, "SearchesCancelledForOverload")).toMatchObject({
    AlarmActions: [toFunction],
    OKActions: [toFunction],
    DatapointsToAlarm: 1,
    EvaluationPeriods: 10,
    TreatMissingData: "notBreaching",
  });
  const { AlarmActions, OKActions, Dimensions } = alarmOn(made, "Errors");
  expect([AlarmActions, OKActions, Dimensions]).toEqual([
    [toTopic],
    undefined,
    [{ Name: "FunctionName", Value: FunctionName }],
  ]);
  const permissions = ofNotices(made, "Lambda::Permission");
  expect(permissions).toHaveLength(ALARM_IDS.length);
  for (const id of ALARM_IDS)
    expect(permissions).toContainEqual(
      expect.objectContaining({ Principal: "lambda.alarms.cloudwatch.amazonaws.com", SourceArn: arnOf(id) }),
    );
});

it("uses the keys of a log group, a topic and a secret in another stack, with no cycle", () => {
  const made = onPlatform(({ stack }) => ({
    logGroup: new LogGroup(stack, "Keyed", { encryptionKey: new Key(stack, "LogsKey") }),
    noticeTopic: new Topic(stack, "Topic", { masterKey: new Key(stack, "TopicKey") }),
    noticeWebhook: new Secret(stack, "Webhook", { encryptionKey: new Key(stack, "WebhookKey") }),
  }));
  expect(grants(made).filter(([action]) => String(action).startsWith("kms:"))).toEqual([
    [["kms:Decrypt", "kms:GenerateDataKey"], imported("LogsKey")],
    [["kms:Decrypt", "kms:GenerateDataKey"], imported("TopicKey")],
    ["kms:Decrypt", imported("WebhookKey")],
  ]);
  expect(ofNotices(made, "SNS::Topic")).toEqual([]);
});

it("takes a topic and a secret with their keys from variables, also from another region", () => {
  const made = fromVariables({
    CDK_DEFAULT_REGION: "eu-north-1",
    DEPLOY_NOTICE_TOPIC_ARN: TOPIC_ARN,
    DEPLOY_NOTICE_TOPIC_KEY_ARN: KEY_ARN,
    DEPLOY_NOTICE_WEBHOOK_SECRET_ARN: WEBHOOK_ARN,
    DEPLOY_NOTICE_WEBHOOK_KEY_ARN: KEY_ARN.replace("eu-west-1", "us-east-1"),
  });
  const conditions = ofNotices(made, "IAM::Policy")[0].PolicyDocument.Statement.flatMap(
    ({ Condition }) => Condition?.StringEquals["kms:ViaService"] ?? [],
  );
  expect(conditions).toEqual(["sns.eu-west-1.amazonaws.com", "secretsmanager.us-east-1.amazonaws.com"]);
  expect(ofNotices(made, "Lambda::Function")[0].Environment.Variables.NOTICE_TOPIC_ARN).toBe(TOPIC_ARN);
});

it("encrypts its topic and its variables under encryptionKey", () => {
  const made = onPlatform(({ encryptionKey }) => ({ encryptionKey, noticeEmail: "a@example.com" }));
  expect(ofNotices(made, "SNS::Topic")).toEqual([{ KmsMasterKeyId: imported("Key") }]);
  expect(ofNotices(made, "Lambda::Function")[0].KmsKeyArn).toEqual(imported("Key"));
});

it("names each reaper's function apart, within Lambda's 64 characters", () => {
  const long = "A".repeat(120);
  const names = [
    fromProps(() => Array(2).fill({ noticeEmail: "a@example.com" })),
    ...[`${long}1${long}`.slice(60, 188), `${long}2${long}`.slice(60, 188)].map((DEPLOY_STACK_NAME) =>
      fromVariables({ ...NOTICES, DEPLOY_STACK_NAME }),
    ),
  ].flatMap((made) => ofNotices(made, "Lambda::Function").map(({ FunctionName }) => FunctionName));
  expect(new Set(names).size).toBe(4);
  for (const name of names) expect(name).toMatch(/^[\w-]{1,64}$/);
});

it.each([
  [{ DEPLOY_NOTICE_WEBHOOK_SECRET_ARN: "https://hooks.example.com/hunter2" }, "Put the webhook's URL in a secret"],
  [
    { DEPLOY_NOTICE_WEBHOOK_URL: "https://hooks.example.com/hunter2" },
    "Did you mean DEPLOY_NOTICE_WEBHOOK_SECRET_ARN?",
  ],
  [{ DEPLOY_NOTICE_TOPIC: TOPIC_ARN }, "Did you mean DEPLOY_NOTICE_TOPIC_ARN?"],
  [{ DEPLOY_NOTICES_EMAIL: "a@example.com" }, "Did you mean DEPLOY_NOTICE_EMAIL?"],
  [{ DEPLOY_NOTICE_TOPIC_KEY_ARN: KEY_ARN }, "needs DEPLOY_NOTICE_TOPIC_ARN"],
  [{ ...NOTICES, ES_SECRET_ARN: WEBHOOK_ARN }, "a secret of its own"],
])("refuses bad variables, and repeats no URL (%#)", (env, message) => {
  expect(() => fromVariables(env)).toThrow(message);
  expect(() => fromVariables(env)).not.toThrow("hunter2");
});

it.each([
  [(stack) => ({ noticeTopic: new Topic(stack, "T", { fifo: true }) }), "FIFO"],
  [(stack) => ({ noticeWebhook: Secret.fromSecretNameV2(stack, "S", "slack") }), "complete ARN"],
  [() => ({ noticeWebhook: "https://hooks.example.com/hunter2" }), "must be a secret that holds the URL"],
])("refuses bad props (%#)", (props, message) => expect(() => fromProps(props)).toThrow(message));
