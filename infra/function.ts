import { fileURLToPath } from "node:url";
import { Annotations, Duration } from "aws-cdk-lib";
import { Port } from "aws-cdk-lib/aws-ec2";
import { Rule, Schedule } from "aws-cdk-lib/aws-events";
import { LambdaFunction } from "aws-cdk-lib/aws-events-targets";
import {
  Architecture,
  Code,
  Function as Lambda,
  type FunctionProps as LambdaProps,
  Runtime,
} from "aws-cdk-lib/aws-lambda";
import type { Construct } from "constructs";
import { connectionsOf } from "./domain.js";
import type { SearchReaperProps } from "./props.js";
import { denyNetworkRightsToCode, type FunctionProps, roleFor } from "./rights.js";
import { MEMORY_MB, TIMEOUT_SECONDS } from "./sizes.js";

/** The same path from `infra/` in a clone and from `dist/` in the package. */
const BUNDLES = new URL("../dist/", import.meta.url);

/** A pass that is late or repeated is worth nothing: the next one is at most a minute away. */
const NO_RETRIES = { retryAttempts: 0, maxEventAge: Duration.minutes(1) };

/** What the two functions have in common. */
export function prebuilt(
  folder: "reaper" | "notice",
): Pick<LambdaProps, "code" | "handler" | "runtime" | "architecture"> {
  return {
    code: Code.fromAsset(fileURLToPath(new URL(folder, BUNDLES))),
    handler: "index.handler",
    runtime: Runtime.NODEJS_24_X,
    architecture: Architecture.ARM_64,
  };
}

/** The function, with its role and its way to the domain. */
export function reaperFunction(scope: Construct, props: FunctionProps, environment: Record<string, string>): Lambda {
  const { role, policy } = roleFor(scope, props);
  const reaper = new Lambda(scope, "Function", {
    description: "Cancels searches that outrun their caller's limit",
    ...prebuilt("reaper"),
    memorySize: props.memorySize ?? MEMORY_MB,
    timeout: Duration.seconds(TIMEOUT_SECONDS),
    role,
    environment,
    environmentEncryption: props.encryptionKey,
    logGroup: props.logGroup,
    vpc: props.vpc,
    vpcSubnets: props.vpcSubnets,
    securityGroups: props.securityGroups && [...props.securityGroups],
    reservedConcurrentExecutions: props.reservedConcurrency,
    ...NO_RETRIES,
  });
  if (policy) reaper.node.addDependency(policy);
  if (props.vpc) denyNetworkRightsToCode(scope, role, reaper);
  const domain = props.domain && connectionsOf(props.domain);
  if (domain) reaper.connections.allowTo(domain, Port.tcp(443), "search-reaper");
  return reaper;
}

export function addSchedule(scope: Construct, reaper: Lambda, { enabled }: SearchReaperProps): Rule {
  if (enabled === false) {
    Annotations.of(scope).addWarningV2(
      "search-reaper:disabled",
      "The schedule is off, so nothing is cancelled, and the NoSuccessfulPass alarm will ring.",
    );
  }
  // The function itself and not a version, which would freeze its variables.
  return new Rule(scope, "Schedule", {
    schedule: Schedule.rate(Duration.minutes(1)),
    targets: [new LambdaFunction(reaper, NO_RETRIES)],
    enabled,
  });
}
