import { Stack, Tags } from "aws-cdk-lib";
import { Annotations, Match } from "aws-cdk-lib/assertions";
import { ManagedPolicy, PermissionsBoundary, Role } from "aws-cdk-lib/aws-iam";
import { Alias, Key } from "aws-cdk-lib/aws-kms";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import { Domain, EngineVersion } from "aws-cdk-lib/aws-opensearchservice";
import { Secret } from "aws-cdk-lib/aws-secretsmanager";
import { Topic } from "aws-cdk-lib/aws-sns";
import { describe, expect, it } from "vitest";
import { SearchReaper } from "../../infra/index.js";
import { reaperStack } from "../../infra/stack.js";
import { DOMAIN_ARN, fromProps, fromVariables, IN_VPC, inspect, newApp, onPlatform, statementsOf } from "./fixtures.js";

const KEY_ARN = "arn:aws:kms:us-east-1:123456789012:key/1234abcd-12ab-34cd-56ef-1234567890ab";
const ROLE_ARN = "arn:aws:iam::123456789012:role/mine";
const TOPIC_ARN = "arn:aws:sns:us-east-1:123456789012:oncall";
const imported = (name) => ({ "Fn::ImportValue": expect.stringContaining(name) });
const keyPolicy = ({ all }) => all("KMS::Key")[0].KeyPolicy.Statement;
const warns = ({ stack }, text) => Annotations.fromStack(stack).hasWarning("*", Match.stringLikeRegexp(text));
const forAlarms = expect.objectContaining({
  Principal: { Service: "cloudwatch.amazonaws.com" },
  Action: ["kms:Decrypt", "kms:GenerateDataKey*"],
});

describe("a key", () => {
  it("of a topic that is brought lets the alarms in", () => {
    const { theirs } = onPlatform(({ stack, encryptionKey }) => ({
      alarmTopic: new Topic(stack, "Topic", { masterKey: encryptionKey }),
    }));
    expect(keyPolicy(theirs)).toContainEqual(forAlarms);
  });

  it.each([
    [{ topicArn: TOPIC_ARN, keyArn: KEY_ARN }, "imported key .* cloudwatch.amazonaws.com, or every alarm is lost"],
    [{ topicArn: TOPIC_ARN }, "its key is unknown"],
  ])("that is out of reach is warned about (%#)", (attributes, warning) => {
    warns(
      fromProps((stack) => ({ alarmTopic: Topic.fromTopicAttributes(stack, "Topic", attributes) })),
      warning,
    );
  });

  it("of a secret in another stack makes no cycle", () => {
    const made = onPlatform(({ stack, encryptionKey }) => ({ secret: new Secret(stack, "Secret", { encryptionKey }) }));
    expect(statementsOf(made).slice(1)).toMatchObject([
      { Action: expect.arrayContaining(["secretsmanager:GetSecretValue"]), Resource: imported("Secret") },
      { Action: "kms:Decrypt", Resource: imported("Key"), Condition: { StringEquals: { "kms:ViaService": {} } } },
    ]);
  });

  it("of a secret in the same stack names the role, since it may trust no IAM policy", () => {
    const made = fromProps((stack) => ({ secret: new Secret(stack, "S", { encryptionKey: new Key(stack, "Key") }) }));
    expect(JSON.stringify(keyPolicy(made))).toContain("Reaper0Role");
  });

  it("that is known only by its alias is picked by a condition", () => {
    const made = fromProps((stack) => ({
      secret: new Secret(stack, "S", { encryptionKey: Alias.fromAliasName(stack, "Key", "alias/mine") }),
    }));
    expect(statementsOf(made).at(-1)).toMatchObject({
      Resource: "*",
      Condition: { "ForAnyValue:StringEquals": { "kms:ResourceAliases": "alias/mine" } },
    });
  });

  const forLogs = (Resource) => ({ Action: ["kms:Decrypt", "kms:GenerateDataKey"], Resource });

  it("of a log group in another stack may be used through CloudWatch Logs, with no cycle", () => {
    const made = onPlatform(({ stack, encryptionKey }) => ({
      logGroup: new LogGroup(stack, "Keyed", { encryptionKey }),
    }));
    expect(statementsOf(made)[1]).toMatchObject(forLogs(imported("Key")));
    expect(JSON.stringify(statementsOf(made)[1].Condition.StringEquals["kms:ViaService"])).toContain('"logs."');
  });

  it("of an imported log group is taken from a variable", () => {
    const made = fromVariables({ DEPLOY_LOG_GROUP_NAME: "/platform/reaper", DEPLOY_LOG_GROUP_KEY_ARN: KEY_ARN });
    expect(statementsOf(made)[1]).toMatchObject(forLogs(KEY_ARN));
  });

  it("given as encryptionKey encrypts all that the construct makes, and lets the logs and the alarms in", () => {
    const { all, theirs } = onPlatform(({ encryptionKey }) => ({ encryptionKey }));
    expect([
      all("SecretsManager::Secret")[0].KmsKeyId,
      all("Logs::LogGroup")[0].KmsKeyId,
      all("SNS::Topic")[0].KmsMasterKeyId,
      all("Lambda::Function")[0].KmsKeyArn,
    ]).toEqual(Array(4).fill(imported("Key")));
    expect(keyPolicy(theirs)).toContainEqual(forAlarms);
    expect(keyPolicy(theirs).map(({ Principal }) => JSON.stringify(Principal.Service))).toContainEqual(
      expect.stringContaining("logs."),
    );
  });
});

describe("a domain", () => {
  it("gives the address, the region and the rights, and opens its security group from our stack", () => {
    const made = onPlatform(({ domain, vpc }) => ({ domain, vpc }));
    expect(made.variables).toMatchObject({
      ES_URL: { "Fn::Join": ["", ["https://", imported("DomainEndpoint")]] },
      ES_AWS_SIGV4: "true",
      ES_AWS_REGION: { "Fn::Select": [3, { "Fn::Split": [":", imported("Arn")] }] },
    });
    expect(statementsOf(made).filter(({ Action }) => String(Action).startsWith("es:"))).toHaveLength(3);
    expect(made.all("EC2::SecurityGroupIngress")).toMatchObject([
      { GroupId: imported("DomainSecurityGroup"), FromPort: 443, ToPort: 443 },
    ]);
    expect(made.reaper.secret).toBeUndefined();
  });

  it("needs no VPC when it is public", () => {
    const made = fromProps((stack) => ({ domain: new Domain(stack, "D", { version: EngineVersion.OPENSEARCH_2_19 }) }));
    expect(made.all("Lambda::Function")[0].VpcConfig).toBeUndefined();
  });

  it("is signed for in its own region, behind a custom endpoint", () => {
    const attributes = { domainArn: DOMAIN_ARN.replace("us-east-1", "eu-west-1"), domainEndpoint: "logs.example.com" };
    const { variables } = fromProps((stack) => ({
      domain: Domain.fromDomainAttributes(stack, "Domain", attributes),
      url: "https://custom.example.com",
    }));
    expect(variables).toMatchObject({ ES_URL: "https://custom.example.com", ES_AWS_REGION: "eu-west-1" });
  });

  it.each([
    ["https://search-logs-abc123.eu-west-1.es.amazonaws.com", "logs"],
    ["https://vpc-app-logs-abc123.eu-west-1.es.amazonaws.com/", "app-logs"],
    ["https://search-search-logs-abc123.aos.eu-west-1.on.aws", "search-logs"],
  ])("that is imported by the endpoint %s has its real name and region", (endpoint, name) => {
    const byDomain = (domain) => ({ domain });
    const byArn = ({ domainArn }) => ({ domainArn, url: endpoint });
    for (const choose of [byDomain, byArn]) {
      const made = fromProps((stack) => choose(Domain.fromDomainEndpoint(stack, "Domain", endpoint)));
      const [, { Resource }] = statementsOf(made);
      const account = { Ref: "AWS::AccountId" };
      expect(Resource["Fn::Join"][1].slice(2)).toEqual([":es:eu-west-1:", account, `:domain/${name}/_tasks*`]);
      expect(made.variables.ES_AWS_REGION).toBe("eu-west-1");
    }
  });

  it("keeps an ARN that is right, also when the domain's name begins like an endpoint", () => {
    const domainArn = DOMAIN_ARN.replace("/logs", "/search-logs");
    const made = fromProps(() => ({ domainArn, url: "https://search-search-logs-abc123.us-east-1.es.amazonaws.com" }));
    expect(statementsOf(made)[1].Resource).toBe(`${domainArn}/_tasks*`);
  });

  it("is warned about when its name was guessed from a custom endpoint", () => {
    const made = fromProps((stack) => ({
      domain: Domain.fromDomainEndpoint(stack, "D", "https://es-prod.example.com"),
    }));
    warns(made, 'the domain "es", .*fromDomainAttributes');
  });

  it.each([
    [({ domain }) => ({ domain }), "needs vpc as well"],
    [({ domain }) => ({ url: domain.domainEndpoint }), "has no https://"],
    [({ domain, vpc }) => ({ domain, vpc, domainArn: DOMAIN_ARN }), "Keep one"],
  ])("is refused where every pass would fail, or it is named twice (%#)", (choose, message) =>
    expect(() => onPlatform(choose)).toThrow(message),
  );
});

describe("what is brought from another region", () => {
  const inRegion = (region, props) => () => {
    const stack = new Stack(newApp(), "Own", { env: { region } });
    new SearchReaper(stack, "Reaper", props(stack));
  };

  it.each([
    ["alarmTopic", (stack) => Topic.fromTopicArn(stack, "Topic", TOPIC_ARN)],
    ["alarmTopic", (stack) => new Topic(new Stack(stack.node.root, "Far", { env: { region: "us-east-1" } }), "Topic")],
    ["encryptionKey", (stack) => Key.fromKeyArn(stack, "Key", KEY_ARN)],
    ["logGroup", (stack) => LogGroup.fromLogGroupArn(stack, "Logs", "arn:aws:logs:us-east-1:123456789012:log-group:a")],
  ])("is refused as %s, where both regions are known (%#)", (name, bring) => {
    const props = (stack) => ({ [name]: bring(stack) });
    expect(inRegion("eu-west-1", props)).toThrow(`${name} is in us-east-1, and the stack in eu-west-1`);
    expect(inRegion("us-east-1", props)).not.toThrow();
    expect(inRegion(undefined, props)).not.toThrow();
  });

  it("is refused in a clone by the region that the CDK deploys to, but not by the one that it falls back on", () => {
    const DEPLOY_ALARM_TOPIC_ARN = TOPIC_ARN.replace("us-east-1", "eu-west-1");
    const synth = (env) => () => fromVariables({ DEPLOY_ALARM_TOPIC_ARN, ...env });
    expect(synth({ CDK_DEFAULT_REGION: "eu-north-1" })).toThrow(
      "DEPLOY_ALARM_TOPIC_ARN is in eu-west-1, and the stack",
    );
    expect(synth({ CDK_DEFAULT_REGION: "us-east-1", AWS_REGION: "us-east-1" })).toThrow("and the stack in us-east-1");
    expect(synth({ CDK_DEFAULT_REGION: "us-east-1" })).not.toThrow();
    expect(synth({ CDK_DEFAULT_REGION: "eu-west-1" })).not.toThrow();
  });
});

describe("a role that is brought", () => {
  it("gets the rights that ours would, in our stack, before the function is made", () => {
    const made = onPlatform(({ role, vpc }) => ({ role, vpc }));
    expect(made.all("IAM::Role")).toEqual([]);
    expect(made.theirs.all("IAM::Policy")).toEqual([]);
    expect(statementsOf(made)).toEqual(statementsOf(onPlatform(({ vpc }) => ({ vpc }))));
    made.template.hasResource("AWS::Lambda::Function", {
      DependsOn: Match.arrayWith([Match.stringLikeRegexp("^ReaperRights")]),
    });
  });

  it("can serve two stacks, whose policies then have different names", () => {
    const [one, two] = ["One", "Two"].map((DEPLOY_STACK_NAME) =>
      fromVariables({ DEPLOY_STACK_NAME, DEPLOY_FUNCTION_ROLE_ARN: ROLE_ARN }).all("IAM::Policy"),
    );
    expect(one).toMatchObject([{ Roles: ["mine"] }]);
    expect(one[0].PolicyName).not.toBe(two[0].PolicyName);
  });

  it("is left alone when it is immutable, and nothing waits for a policy", () => {
    const { template, all } = fromProps((stack) => ({
      role: Role.fromRoleArn(stack, "Role", ROLE_ARN, { mutable: false }),
    }));
    expect(all("IAM::Policy")).toEqual([]);
    template.hasResource("AWS::Lambda::Function", { DependsOn: Match.absent() });
  });
});

it("takes a role, a log group, a key, a size and a stopped schedule from variables", () => {
  const made = fromVariables({
    ...IN_VPC,
    DEPLOY_FUNCTION_ROLE_ARN: ROLE_ARN,
    DEPLOY_LOG_GROUP_NAME: "/platform/reaper",
    DEPLOY_ENCRYPTION_KEY_ARN: KEY_ARN,
    DEPLOY_MEMORY_SIZE: "256",
    DEPLOY_ENABLED: "no",
  });
  expect(made.all("Lambda::Function")).toMatchObject([
    { Role: ROLE_ARN, LoggingConfig: { LogGroup: "/platform/reaper" }, KmsKeyArn: KEY_ARN, MemorySize: 256 },
  ]);
  expect([...made.all("IAM::Role"), ...made.all("Logs::LogGroup")]).toEqual([]);
  expect(made.all("Events::Rule")).toMatchObject([{ State: "DISABLED" }]);
  warns(made, "The schedule is off");
});

it("takes a permissions boundary and tags as the manual says, and exposes its schedule", () => {
  const stack = new Stack(newApp(), "Own");
  const reaper = new SearchReaper(stack, "Reaper");
  const boundary = "arn:aws:iam::123456789012:policy/boundary";
  PermissionsBoundary.of(reaper).apply(ManagedPolicy.fromManagedPolicyArn(stack, "Boundary", boundary));
  Tags.of(reaper).add("team", "search");
  const { all } = inspect(stack);
  expect(all("IAM::Role")).toMatchObject([{ PermissionsBoundary: boundary }]);
  const tagged = ["IAM::Role", "Lambda::Function", "Logs::LogGroup", "SecretsManager::Secret", "SNS::Topic"];
  for (const resource of [...tagged, "CloudWatch::Alarm"].flatMap(all))
    expect(resource.Tags).toEqual([{ Key: "team", Value: "search" }]);
  expect(stack.resolve(reaper.schedule.ruleName)).toEqual({ Ref: expect.stringMatching(/^ReaperSchedule/) });
});

it("takes a permissions boundary from cdk.json, in a clone", () => {
  const app = newApp({ "@aws-cdk/core:permissionsBoundary": { name: "platform-boundary" } });
  const [role] = inspect(reaperStack(app, {})).all("IAM::Role");
  expect(JSON.stringify(role.PermissionsBoundary)).toContain(":policy/platform-boundary");
});
