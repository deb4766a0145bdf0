import { fileURLToPath } from "node:url";
import { Duration } from "aws-cdk-lib";
import { Rule, Schedule } from "aws-cdk-lib/aws-events";
import { LambdaFunction } from "aws-cdk-lib/aws-events-targets";
import { PolicyStatement, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Architecture, Code, Function as Lambda, Runtime } from "aws-cdk-lib/aws-lambda";
import type { ILogGroup } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import type { SearchReaperProps } from "./props.js";
import { MEMORY_MB, TIMEOUT_SECONDS } from "./sizes.js";

/** The same path from `infra/` in a clone and from `dist/` in the package. */
const BUNDLE_FOLDER = fileURLToPath(new URL("../dist/reaper", import.meta.url));

/** A pass that is late or repeated is worth nothing: the next one is at most a minute away. */
const NO_RETRIES = { retryAttempts: 0, maxEventAge: Duration.minutes(1) };

/** What Lambda needs to attach a function to a VPC. It checks for them on every resource. */
const NETWORK_ACTIONS = [
  "ec2:CreateNetworkInterface",
  "ec2:DescribeNetworkInterfaces",
  "ec2:DescribeSubnets",
  "ec2:DeleteNetworkInterface",
  "ec2:AssignPrivateIpAddresses",
  "ec2:UnassignPrivateIpAddresses",
];

/** The function, its role and its schedule. */
export function scheduledFunction(
  scope: Construct,
  props: SearchReaperProps,
  environment: Record<string, string>,
  logGroup: ILogGroup,
): Lambda {
  // A role of our own, because the default one may write to every log group in the account.
  const role = new Role(scope, "Role", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
  const allow = (actions: string[], resources: string[]): void =>
    void role.addToPolicy(new PolicyStatement({ actions, resources }));
  logGroup.grantWrite(role);
  if (props.vpc) allow(NETWORK_ACTIONS, ["*"]);
  if (props.domainArn) {
    allow(["es:ESHttpGet"], [`${props.domainArn}/_tasks*`]);
    allow(["es:ESHttpPost"], [`${props.domainArn}/_tasks/*/_cancel`]);
  }

  const reaper = new Lambda(scope, "Function", {
    description: "Cancels searches that outrun their caller's limit",
    code: Code.fromAsset(BUNDLE_FOLDER),
    handler: "index.handler",
    runtime: Runtime.NODEJS_24_X,
    architecture: Architecture.ARM_64,
    memorySize: MEMORY_MB,
    timeout: Duration.seconds(TIMEOUT_SECONDS),
    role,
    environment,
    logGroup,
    vpc: props.vpc,
    vpcSubnets: props.vpcSubnets,
    securityGroups: props.securityGroups && [...props.securityGroups],
    reservedConcurrentExecutions: props.reservedConcurrency,
    ...NO_RETRIES,
  });
  // The function itself and not a version, which would freeze its variables.
  new Rule(scope, "Schedule", {
    schedule: Schedule.rate(Duration.minutes(1)),
    targets: [new LambdaFunction(reaper, NO_RETRIES)],
  });
  return reaper;
}
