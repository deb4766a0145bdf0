import { Stack, Validations } from "aws-cdk-lib";
import { Secret } from "aws-cdk-lib/aws-secretsmanager";
import { Topic } from "aws-cdk-lib/aws-sns";
import { AwsSolutionsChecks } from "cdk-nag";
import { expect, it } from "vitest";
import { SearchReaper } from "../../infra/index.js";
import { reaperStack } from "../../infra/stack.js";
import { DOMAIN_ARN, IN_VPC, NOTICES, newApp, platform } from "./fixtures.js";

const ROTATION = {
  id: "AwsSolutions-SMG4",
  reason: "The cluster issues these credentials, so only its operator can rotate them.",
};
const RUNTIME = {
  id: "AwsSolutions-L1",
  reason: "The bundle is tested on Node 24, which Lambda supports until April 2028.",
};
const wildcard = (resource, reason) => ({ id: `AwsSolutions-IAM5[Resource::${resource}]`, reason });
const NETWORK = wildcard("*", "Lambda requires the network interface actions on every resource.");
const paths = (arn) => [
  wildcard(`${arn}/_tasks*`, "A task's id is part of the path."),
  wildcard(`${arn}/_tasks/*/_cancel`, "A task's id is part of the path."),
  wildcard(`${arn}/_nodes/stats/thread_pool*`, "The rest of the path has a comma, which IAM may see encoded or not."),
];

const withVariables = (env) => (app) => reaperStack(app, env);
const withProps = (choose) => (app) => {
  const stack = new Stack(app, "Own");
  new SearchReaper(stack, "Reaper", choose(platform(app)));
  return stack;
};

/** In the reaper's stack alone: what the user brings is the user's to answer for. */
function findings(make, suppressions) {
  const app = newApp();
  const stack = make(app);
  for (const suppression of suppressions) Validations.of(stack).acknowledge(suppression);
  return new AwsSolutionsChecks(app).validateScope(stack).violations.map(({ ruleName }) => ruleName);
}

it.each([
  ["the defaults", withVariables({}), [ROTATION, RUNTIME]],
  [
    "a domain in a VPC",
    withVariables({ ...IN_VPC, DEPLOY_DOMAIN_ARN: DOMAIN_ARN }),
    [ROTATION, RUNTIME, NETWORK, ...paths(DOMAIN_ARN)],
  ],
  ["a key for all that it makes", withProps(({ encryptionKey }) => ({ encryptionKey })), [ROTATION, RUNTIME]],
  ["notices", withVariables(NOTICES), [ROTATION, RUNTIME]],
  [
    "notices and all that a platform can bring",
    withProps(({ stack, role, logGroup, encryptionKey }) => ({
      role,
      logGroup,
      encryptionKey,
      noticeTopic: new Topic(stack, "Topic", { masterKey: encryptionKey }),
      noticeWebhook: new Secret(stack, "Webhook", { encryptionKey }),
    })),
    [ROTATION, RUNTIME],
  ],
  [
    "all that a platform can bring",
    withProps(({ stack: _, ...brought }) => ({
      ...brought,
      memorySize: 512,
      enabled: false,
      overloadLimits: "api=1s",
      untaggedOverloadLimit: "9s",
      overloadRepeats: false,
    })),
    [RUNTIME, NETWORK, ...paths("<Domain66AC69E0.Arn>")],
  ],
])("passes cdk-nag's AwsSolutions pack with %s, and needs each of its suppressions", (_, make, suppressions) => {
  expect(findings(make, suppressions)).toEqual([]);
  expect(findings(make, []).sort()).toEqual(suppressions.map(({ id }) => id).sort());
});
