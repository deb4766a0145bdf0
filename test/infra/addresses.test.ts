import { Annotations, Match } from "aws-cdk-lib/assertions";
import { expect, it } from "vitest";
import { fromProps, fromVariables, IN_VPC } from "./fixtures.js";

const VPC_URL = "https://vpc-logs-abc123.eu-west-1.es.amazonaws.com";
const QUIET = { REAPER_LIMITS: "*=1m", DEPLOY_ALARM_EMAIL: "a@example.com" };
const warningsOf = ({ stack }) =>
  Annotations.fromStack(stack)
    .findWarning("*", Match.anyValue())
    .map(({ entry }) => entry.data);

it.each([
  [VPC_URL, "Set DEPLOY_VPC_ID"],
  ["https://vpc-logs-abc123.aos.eu-west-1.on.aws", "Set DEPLOY_VPC_ID"],
  ["http://localhost:9200, http://LOCALHOST:9201", "localhost is the function itself"],
  ["https://logs.example.com, http://127.0.0.1:9200", "127.0.0.1 is the function itself"],
  ["http://[::1]:9200", "is the function itself"],
  ["https://logs.example.com/_dashboards/", "Leave out /_dashboards"],
  ["https://logs.example.com/_plugin/kibana/app/home", "Leave out /_plugin/kibana"],
])("warns at synth of the address %s", (ES_URL, words) =>
  expect(warningsOf(fromVariables({ ...QUIET, ES_URL }))).toEqual([expect.stringContaining(words)]),
);

it("warns of an address that is given as a prop", () =>
  expect(warningsOf(fromProps(() => ({ limits: "*=1m", url: VPC_URL })))).toEqual([
    expect.stringContaining("inside a VPC"),
  ]));

it.each([
  { ES_URL: VPC_URL, ...IN_VPC },
  { ES_URL: "https://vpc-proxy.example.com/search, https://localhost.example.com" },
])("has no warning for %j", (env) => expect(warningsOf(fromVariables({ ...QUIET, ...env }))).toEqual([]));

it("gives the security groups to let in as an output, in a VPC alone", () => {
  const outputWith = (env) => fromVariables(env).template.toJSON().Outputs.SecurityGroupIds?.Value;
  const made = { "Fn::GetAtt": [expect.stringMatching(/^ReaperFunctionSecurityGroup/), "GroupId"] };
  const groups = (DEPLOY_SECURITY_GROUP_IDS) => ({
    ...IN_VPC,
    DEPLOY_VPC_ID: "vpc-0123abcd",
    DEPLOY_SECURITY_GROUP_IDS,
  });
  expect([{}, groups(""), groups("sg-0123abcd, sg-4567abcd")].map(outputWith)).toEqual([
    undefined,
    made,
    "sg-0123abcd,sg-4567abcd",
  ]);
});
