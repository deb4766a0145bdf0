import { App, Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";
import { SearchReaper } from "../../infra/index.js";
import { reaperStack } from "../../infra/stack.js";
import { scratchDir } from "../rig/scratch.js";

export const newApp = () => new App({ outdir: scratchDir() });

export const IN_VPC = {
  DEPLOY_VPC_ID: "vpc-1",
  DEPLOY_SUBNET_IDS: "subnet-1, subnet-2",
  DEPLOY_SECURITY_GROUP_IDS: "sg-0123abcd",
};
export const DOMAIN_ARN = "arn:aws:es:us-east-1:123456789012:domain/logs";

function inspect(stack) {
  const template = Template.fromStack(stack);
  const all = (type) => Object.values(template.findResources(`AWS::${type}`)).map(({ Properties }) => Properties);
  return { stack, template, all, variables: all("Lambda::Function")[0].Environment.Variables };
}

/** The stack that `cdk deploy` would make from these variables. */
export const fromVariables = (env = {}) => inspect(reaperStack(newApp(), env));

/** A user's own stack. `props(stack)` gives the props of one reaper, or of several. */
export function fromProps(props) {
  const stack = new Stack(newApp(), "Own");
  const reapers = [props(stack)].flat().map((one, n) => new SearchReaper(stack, `Reaper${n}`, one));
  return { ...inspect(stack), reapers };
}
