import { Stack } from "aws-cdk-lib";
import { Match } from "aws-cdk-lib/assertions";
import { Vpc } from "aws-cdk-lib/aws-ec2";
import { ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Topic } from "aws-cdk-lib/aws-sns";
import { describe, expect, it } from "vitest";
import { statsPath } from "../../functions/reaper/cluster/node-stats.js";
import { SearchReaper } from "../../infra/index.js";
import { DOMAIN_ARN, fromProps, fromVariables, IN_VPC, inspect, newApp, statementsOf } from "./fixtures.js";

const SECRET_ARN = "arn:aws:secretsmanager:us-east-1:123456789012:secret:my-search-AbCdEf";
const grants = ({ all }) =>
  all("IAM::Policy").flatMap(({ PolicyDocument }) =>
    PolicyDocument.Statement.map(({ Action, Resource }) => [Action, Resource]),
  );

it("runs the unqualified function once a minute, with no retry on either layer", () => {
  const { all } = fromVariables();
  expect(all("Lambda::Function")).toMatchObject([
    { Runtime: "nodejs24.x", Architectures: ["arm64"], Timeout: 70, MemorySize: 1024, Handler: "index.handler" },
  ]);
  expect(all("Lambda::Function")[0].ReservedConcurrentExecutions).toBeUndefined();
  const noRetries = { MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 60 };
  const Arn = { "Fn::GetAtt": [expect.stringMatching(/^ReaperFunction/), "Arn"] };
  expect(all("Events::Rule")).toMatchObject([
    { ScheduleExpression: "rate(1 minute)", State: "ENABLED", Targets: [{ Arn, RetryPolicy: noRetries }] },
  ]);
  expect(all("Lambda::EventInvokeConfig")).toMatchObject([{ Qualifier: "$LATEST", ...noRetries }]);
  expect(all("Logs::LogGroup")).toEqual([{ RetentionInDays: 90 }]);
});

describe("the role", () => {
  it("may write its own logs and read its own secret, and nothing else", () => {
    const made = fromVariables();
    expect(made.all("IAM::Role").map((role) => role.ManagedPolicyArns)).toEqual([undefined]);
    expect(grants(made)).toEqual([
      [["logs:CreateLogStream", "logs:PutLogEvents"], { "Fn::GetAtt": [expect.stringMatching(/^ReaperLogs/), "Arn"] }],
      [
        ["secretsmanager:GetSecretValue", "secretsmanager:DescribeSecret"],
        { Ref: expect.stringMatching(/^ReaperSecret/) },
      ],
    ]);
  });

  it("may reach only the Tasks API and the thread pools of a domain, and then needs no secret", () => {
    const made = fromVariables({ DEPLOY_DOMAIN_ARN: DOMAIN_ARN, ES_URL: "https://logs.example.com" });
    expect(grants(made).slice(1)).toEqual([
      ["es:ESHttpGet", `${DOMAIN_ARN}/_tasks*`],
      ["es:ESHttpPost", `${DOMAIN_ARN}/_tasks/*/_cancel`],
      ["es:ESHttpGet", `${DOMAIN_ARN}/_nodes/stats/thread_pool*`],
    ]);
    const parts = [true, false].flatMap((withHeap) => [true, false].map((withShards) => ({ withHeap, withShards })));
    for (const path of parts.map(statsPath).flatMap((sent) => [sent, decodeURIComponent(sent)]))
      expect(path).toMatch(/^\/_nodes\/stats\/thread_pool/);
    expect(made.variables).toMatchObject({ ES_AWS_SIGV4: "true", ES_AWS_REGION: "us-east-1" });
    expect(made.all("SecretsManager::Secret")).toEqual([]);
  });

  it("may read a secret that is brought, and use its key", () => {
    const keyArn = "arn:aws:kms:us-east-1:123456789012:key/abc";
    const made = fromVariables({ ES_SECRET_ARN: SECRET_ARN, DEPLOY_SECRET_KEY_ARN: keyArn });
    expect(grants(made)).toContainEqual([expect.arrayContaining(["secretsmanager:GetSecretValue"]), SECRET_ARN]);
    expect(grants(made)).toContainEqual(["kms:Decrypt", keyArn]);
    expect(statementsOf(made).filter(({ Action }) => Action === "kms:Decrypt")).toMatchObject([
      { Condition: { StringEquals: { "kms:ViaService": "secretsmanager.us-east-1.amazonaws.com" } } },
    ]);
    expect(made.variables.ES_SECRET_ARN).toBe(SECRET_ARN);
    expect(made.all("SecretsManager::Secret")).toEqual([]);
  });
});

describe("a VPC", () => {
  it("is taken by id", () => {
    const made = fromVariables({ ...IN_VPC, DEPLOY_RESERVED_CONCURRENCY: "2" });
    expect(made.all("Lambda::Function")).toMatchObject([
      {
        VpcConfig: { SubnetIds: ["subnet-1", "subnet-2"], SecurityGroupIds: ["sg-0123abcd"] },
        ReservedConcurrentExecutions: 2,
      },
    ]);
    expect(grants(made)).toContainEqual([expect.arrayContaining(["ec2:CreateNetworkInterface"]), "*"]);
  });

  it("gives its network rights to Lambda, and denies them to the function's code", () => {
    const [allow, deny] = statementsOf(fromVariables(IN_VPC)).filter(({ Resource }) => Resource === "*");
    const arn = { "Fn::GetAtt": [expect.stringMatching(/^ReaperFunction/), "Arn"] };
    expect(deny).toEqual({ ...allow, Effect: "Deny", Condition: { ArnEquals: { "lambda:SourceFunctionArn": arn } } });
  });

  it("is taken as a construct, and gets a security group", () => {
    const { all } = fromProps((stack) => ({ vpc: new Vpc(stack, "Vpc") }));
    expect(all("Lambda::Function")[0].VpcConfig.SubnetIds).toHaveLength(2);
    expect(all("EC2::SecurityGroup")).toHaveLength(1);
  });
});

describe("the topic", () => {
  const allowsAlarms = {
    Effect: "Allow",
    Action: "sns:Publish",
    Principal: { Service: "cloudwatch.amazonaws.com" },
    Condition: { StringEquals: { "aws:SourceAccount": { Ref: "AWS::AccountId" } } },
  };

  it("lets this account's alarms publish, over TLS only", () => {
    const { all } = fromVariables({ DEPLOY_ALARM_EMAIL: "oncall@example.com" });
    expect(all("SNS::TopicPolicy")).toMatchObject([
      { PolicyDocument: { Statement: [{ Effect: "Deny" }, allowsAlarms] } },
    ]);
    expect(all("SNS::Topic")).toEqual([undefined]);
    expect(all("SNS::Subscription")).toMatchObject([{ Protocol: "email", Endpoint: "oncall@example.com" }]);
  });

  it("gets the same grant when it is the user's own construct and has a policy", () => {
    const { template } = fromProps((stack) => ({ alarmTopic: new Topic(stack, "Mine", { enforceSSL: true }) }));
    template.hasResourceProperties("AWS::SNS::TopicPolicy", {
      PolicyDocument: { Statement: Match.arrayWith([Match.objectLike(allowsAlarms)]) },
    });
  });

  it("keeps SNS's default policy when it is the user's own construct and has no other", () => {
    expect(fromProps((stack) => ({ alarmTopic: new Topic(stack, "Mine") })).all("SNS::TopicPolicy")).toEqual([]);
  });

  it("gets the grant also when its policy is started after the reaper was made", () => {
    const stack = new Stack(newApp(), "Own");
    const alarmTopic = new Topic(stack, "Mine");
    new SearchReaper(stack, "Reaper", { alarmTopic });
    alarmTopic.grantPublish(new ServicePrincipal("events.amazonaws.com"));
    expect(inspect(stack).all("SNS::TopicPolicy")).toMatchObject([
      { PolicyDocument: { Statement: [{ Principal: { Service: "events.amazonaws.com" } }, allowsAlarms] } },
    ]);
  });

  it("can be shared by two reapers with one address", () => {
    const { all } = fromProps((stack) =>
      Array(2).fill({ alarmTopic: new Topic(stack, "Mine", { enforceSSL: true }), alarmEmail: "a@example.com" }),
    );
    expect(all("SNS::Subscription")).toHaveLength(1);
    expect(all("SNS::TopicPolicy")[0].PolicyDocument.Statement).toHaveLength(2);
  });

  it("keeps its own policy when it is brought by ARN", () => {
    const arn = "arn:aws:sns:us-east-1:123456789012:oncall";
    const { all } = fromVariables({ DEPLOY_ALARM_TOPIC_ARN: arn });
    expect([...all("SNS::Topic"), ...all("SNS::TopicPolicy")]).toEqual([]);
    expect(all("CloudWatch::Alarm").flatMap(({ AlarmActions }) => AlarmActions)).toEqual(Array(8).fill(arn));
  });
});

// A difference here replaces or overwrites something that users have stored.
it.each([
  {},
  {
    ...IN_VPC,
    REAPER_LIMITS: "a=5s",
    REAPER_WATCH: "on",
    REAPER_CLUSTER_NAME: "x",
    ES_URL: "https://a.test",
    DEPLOY_DASHBOARD: "off",
  },
])("keeps the secret, the topic and the log group as they were released (%#)", (env) => {
  const { Resources } = fromVariables(env).template.toJSON();
  const kept = Object.entries(Resources).filter(([, { Type }]) => /::(?:Secret|Topic|LogGroup)$/.test(Type));
  const retained = { DeletionPolicy: "RetainExceptOnCreate", UpdateReplacePolicy: "Retain" };
  expect(Object.fromEntries(kept)).toEqual({
    ReaperSecret6ABFE314: {
      Type: "AWS::SecretsManager::Secret",
      Properties: {
        Description: "How search-reaper logs in to its cluster",
        SecretString: '{"url":"","username":"","password":"","apiKey":"","token":"","ca":"","cert":"","key":""}',
      },
      ...retained,
    },
    ReaperLogs9EE9132A: { Type: "AWS::Logs::LogGroup", Properties: { RetentionInDays: 90 }, ...retained },
    ReaperTopicA44CB1DB: { Type: "AWS::SNS::Topic" },
  });
});
