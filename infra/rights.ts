import { Names, Resource, Stack, Token, TokenComparison } from "aws-cdk-lib";
import type { IAlarm } from "aws-cdk-lib/aws-cloudwatch";
import { Effect, type IRole, Policy, PolicyStatement, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import { CfnLogGroup, type ILogGroup } from "aws-cdk-lib/aws-logs";
import type { ISecret } from "aws-cdk-lib/aws-secretsmanager";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import type { Construct } from "constructs";
import type { SearchReaperProps } from "./props.js";
import { regionOf } from "./regions.js";

/** The props, with the secret and the log group that the function really has. */
export type FunctionProps = SearchReaperProps & { readonly logGroup: ILogGroup };

/** What Lambda needs to attach a function to a VPC. It checks for them on every resource. */
const NETWORK_ACTIONS = [
  "ec2:CreateNetworkInterface",
  "ec2:DescribeNetworkInterfaces",
  "ec2:DescribeSubnets",
  "ec2:DeleteNetworkInterface",
  "ec2:AssignPrivateIpAddresses",
  "ec2:UnassignPrivateIpAddresses",
];

/** The function's role, with its rights. `policy` must exist before the function does. */
export function roleFor(scope: Construct, props: FunctionProps): { role: IRole; policy?: Policy } {
  const statements = rights(Stack.of(scope), props);
  if (props.role) return { role: props.role, policy: attach(scope, "Rights", props.role, statements) };
  return { role: ownRole(scope, statements, props.secret) };
}

/** The network rights are for Lambda itself. Only requests from the function's code carry this condition's key. */
export function denyNetworkRightsToCode(scope: Construct, role: IRole, { functionArn }: IFunction): void {
  const conditions = { ArnEquals: { "lambda:SourceFunctionArn": functionArn } };
  const deny = new PolicyStatement({ effect: Effect.DENY, actions: NETWORK_ACTIONS, resources: ["*"], conditions });
  attach(scope, "NoNetworkRights", role, [deny]);
}

/** The role of the function that sends notices. It is never the reaper's, which can reach the cluster's secret. */
export function noticeRoleFor(scope: Construct, props: FunctionProps, alarms: readonly IAlarm[]): Role {
  const { noticeTopic: topic, noticeWebhook: webhook, logGroup } = props;
  const statements = [
    ...writeLog(Stack.of(scope), props),
    allow(["logs:FilterLogEvents"], logGroup.logGroupArn),
    allow(["cloudwatch:DescribeAlarms"], ...alarms.map(({ alarmArn }) => alarmArn)),
    ...(topic ? publish(topic) : []),
    ...(webhook ? readSecret(webhook) : []),
  ];
  return ownRole(scope, statements, webhook);
}

/** A role of our own, because the default one may write to every log group in the account. */
function ownRole(scope: Construct, statements: readonly PolicyStatement[], secret: ISecret | undefined): Role {
  const role = new Role(scope, "Role", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
  for (const statement of statements) role.addToPolicy(statement);
  if (secret && canNameRole(secret, role)) secret.grantRead(role);
  return role;
}

/** Plain statements, because a grant also writes the role into a key's policy: a cycle, if that is another stack's. */
function allow(actions: string[], ...resources: string[]): PolicyStatement {
  return new PolicyStatement({ actions, resources });
}

function rights(stack: Stack, props: FunctionProps): PolicyStatement[] {
  const { vpc, domainArn, secret } = props;
  const statements = writeLog(stack, props);
  if (vpc) statements.push(allow(NETWORK_ACTIONS, "*"));
  if (domainArn) {
    statements.push(
      allow(["es:ESHttpGet"], `${domainArn}/_tasks*`),
      allow(["es:ESHttpPost"], `${domainArn}/_tasks/*/_cancel`),
      // Also with no overload limit, since one may be added in the console.
      allow(["es:ESHttpGet"], `${domainArn}/_nodes/stats/thread_pool*`),
    );
  }
  if (secret) statements.push(...readSecret(secret));
  return statements;
}

function writeLog(stack: Stack, { logGroup, logGroupKey, encryptionKey }: FunctionProps): PolicyStatement[] {
  // A `LogGroup` does not show its key, but the resource under it does. An imported group may be under `encryptionKey`.
  const resource = logGroup.node.defaultChild;
  const itsOwn = resource instanceof CfnLogGroup ? resource.kmsKeyId : undefined;
  const keyArn = logGroupKey?.keyArn ?? itsOwn ?? encryptionKey?.keyArn;
  return [
    allow(["logs:CreateLogStream", "logs:PutLogEvents"], logGroup.logGroupArn),
    ...(keyArn ? [useKey(keyArn, ["kms:Decrypt", "kms:GenerateDataKey"], "logs", stack.region)] : []),
  ];
}

function readSecret(secret: ISecret): PolicyStatement[] {
  const { secretArn, encryptionKey: key } = secret;
  return [
    allow(["secretsmanager:GetSecretValue", "secretsmanager:DescribeSecret"], secretArn),
    ...(key ? [useKey(key.keyArn, ["kms:Decrypt"], "secretsmanager", regionOf(secretArn, secret))] : []),
  ];
}

function publish(topic: ITopic): PolicyStatement[] {
  const { topicArn, masterKey: key } = topic;
  return [
    allow(["sns:Publish"], topicArn),
    ...(key ? [useKey(key.keyArn, ["kms:Decrypt", "kms:GenerateDataKey"], "sns", regionOf(topicArn, topic))] : []),
  ];
}

function useKey(keyArn: string, actions: string[], service: string, region: string): PolicyStatement {
  const conditions = { StringEquals: { "kms:ViaService": `${service}.${region}.amazonaws.com` } };
  // IAM does not take an alias for its key, so the key is then picked by a condition.
  const [, alias] = /:(alias\/.+)$/.exec(keyArn) ?? [];
  const byAlias = alias && { "ForAnyValue:StringEquals": { "kms:ResourceAliases": alias } };
  return new PolicyStatement({ actions, resources: [alias ? "*" : keyArn], conditions: { ...conditions, ...byAlias } });
}

/** Whether the secret's or its key's own policy may have to name the role, and can do so without a cycle. */
function canNameRole({ encryptionKey: key, env }: ISecret, role: Role): boolean {
  if (Token.compareStrings(env.account, role.env.account) === TokenComparison.DIFFERENT) return true;
  return key !== undefined && Resource.isOwnedResource(key) && Stack.of(key) === Stack.of(role);
}

/** In our stack and not the role's, which would then depend on ours. Undefined if the role takes no policy. */
function attach(scope: Construct, id: string, role: IRole, statements: PolicyStatement[]): Policy | undefined {
  // Named after the stack too, or two reapers on one role would overwrite each other's rights.
  const policyName = `${Names.uniqueResourceName(scope, { maxLength: 100 })}${id}`;
  const policy = new RolePolicy(scope, id, { policyName, statements });
  role.attachInlinePolicy(policy);
  return policy.hasRole ? policy : undefined;
}

/** An immutable role ignores a policy without a word, and the CDK then leaves that policy out of the template. */
class RolePolicy extends Policy {
  hasRole = false;

  override attachToRole(role: IRole): void {
    super.attachToRole(role);
    this.hasRole = true;
  }
}
