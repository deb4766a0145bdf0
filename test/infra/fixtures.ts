import { App, Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";
import { Vpc } from "aws-cdk-lib/aws-ec2";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Key } from "aws-cdk-lib/aws-kms";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import { Domain, EngineVersion } from "aws-cdk-lib/aws-opensearchservice";
import { SearchReaper } from "../../infra/index.js";
import { reaperStack } from "../../infra/stack.js";
import { scratchDir } from "../rig/scratch.js";

export const newApp = (context = {}) => new App({ outdir: scratchDir(), context });

export const IN_VPC = {
  DEPLOY_VPC_ID: "vpc-1",
  DEPLOY_SUBNET_IDS: "subnet-1, subnet-2",
  DEPLOY_SECURITY_GROUP_IDS: "sg-0123abcd",
};
export const DOMAIN_ARN = "arn:aws:es:us-east-1:123456789012:domain/logs";
export const NOTICES = {
  DEPLOY_NOTICE_EMAIL: "search@example.com",
  DEPLOY_NOTICE_WEBHOOK_SECRET_ARN: "arn:aws:secretsmanager:us-east-1:123456789012:secret:slack-AbCdEf",
};

export function inspect(stack) {
  const template = Template.fromStack(stack);
  const all = (type) => Object.values(template.findResources(`AWS::${type}`)).map(({ Properties }) => Properties);
  return { stack, template, all, variables: all("Lambda::Function")[0]?.Environment.Variables };
}

export const statementsOf = ({ all }) => all("IAM::Policy").flatMap(({ PolicyDocument }) => PolicyDocument.Statement);

/** The stack that `cdk deploy` would make from these variables. */
export const fromVariables = (env = {}) => inspect(reaperStack(newApp(), env));

/** A user's own stack. `props(stack)` gives the props of one reaper, or of several. */
export function fromProps(props) {
  const stack = new Stack(newApp(), "Own");
  const reapers = [props(stack)].flat().map((one, n) => new SearchReaper(stack, `Reaper${n}`, one));
  return { ...inspect(stack), reapers };
}

/** Another team's stack, with the things that it would hand to a reaper. */
export function platform(app) {
  const stack = new Stack(app, "Platform");
  const vpc = new Vpc(stack, "Vpc");
  return {
    stack,
    vpc,
    domain: new Domain(stack, "Domain", { version: EngineVersion.OPENSEARCH_2_19, vpc }),
    role: new Role(stack, "Role", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") }),
    logGroup: new LogGroup(stack, "Logs"),
    encryptionKey: new Key(stack, "Key", { enableKeyRotation: true }),
  };
}

/** A reaper in one stack, with what `choose` takes from the platform's. A cycle between the two throws. */
export function onPlatform(choose) {
  const app = newApp();
  const theirs = platform(app);
  const stack = new Stack(app, "Own");
  const reaper = new SearchReaper(stack, "Reaper", choose(theirs));
  return { ...inspect(stack), reaper, theirs: inspect(theirs.stack) };
}
