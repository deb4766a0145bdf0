import { Reference, type Stack, Token, Tokenization } from "aws-cdk-lib";
import type { Construct } from "constructs";
import { quote, SettingsError } from "../functions/reaper/index.js";
import { connectionsOf } from "./domain.js";
import type { SearchReaperProps } from "./props.js";
import { inOtherRegions } from "./regions.js";
import { MEMORY_RANGE_MB } from "./sizes.js";

/**
 * Refuses props that would deploy and then not work. The function's own parser checks the policy and the address.
 * `twin` is another reaper in the stack with the same cluster name.
 */
export function checkProps(stack: Stack, props: SearchReaperProps, twin: Construct | undefined): void {
  const { secret, domain, domainArn, alarmTopic, memorySize, url, noticeWebhook } = props;
  const { least, most } = MEMORY_RANGE_MB;
  const problems = [
    twin &&
      `${twin.node.path} has the same clusterName, so one's passes would hide the other's failures. Give each its own.`,
    isBelow(props.reservedConcurrency, props.watch ? 2 : 1) &&
      "The reserved concurrency would hold passes back. Reserve at least 1, or 2 with watch.",
    isBelow(props.cancelAlarmThreshold, 1) && "cancelAlarmThreshold must be at least 1.",
    isKnown(memorySize) &&
      !(Number.isInteger(memorySize) && memorySize >= least && memorySize <= most) &&
      `The memory size must be a whole number of MB from ${least} to ${most}.`,
    secret &&
      !secret.secretFullArn &&
      "The secret must be imported by its complete ARN, with Secret.fromSecretCompleteArn.",
    props.logGroup && props.logRetention && "logRetention cannot change a logGroup that is brought. Keep one.",
    props.logGroupKey &&
      !props.logGroup &&
      "logGroupKey is the key of a logGroup that is brought. To encrypt the new one, give encryptionKey.",
    domain && domainArn && "domain and domainArn both name the domain. Keep one.",
    domain && connectionsOf(domain) && !props.vpc && "The domain is in a VPC, so the function needs vpc as well.",
    ...[domainArn, domain?.domainArn].map(
      (arn) =>
        arn &&
        !isDomainArn(arn) &&
        `${quote(arn)} is not a domain's ARN. Write arn:aws:es:us-east-1:123456789012:domain/logs, with no path after it.`,
    ),
    url &&
      isBareEndpoint(url) &&
      "url is a domain's endpoint, which has no https://. Pass the domain as domain instead.",
    alarmTopic?.fifo && "alarmTopic is a FIFO topic, to which alarms cannot publish. Give a standard one.",
    alarmTopic?.masterKey?.keyArn.endsWith("alias/aws/sns") &&
      "alarmTopic is encrypted under the AWS-managed key, which alarms cannot use. Give it a key of your own, or none.",
    ...inOtherRegions(stack, props),
    props.noticeTopic?.fifo && "noticeTopic is a FIFO topic. Give a standard one.",
    noticeWebhook &&
      !noticeWebhook.secretFullArn &&
      "noticeWebhook must be a secret that holds the URL, imported by its complete ARN with Secret.fromSecretCompleteArn.",
    noticeWebhook &&
      secret &&
      noticeWebhook.secretArn === secret.secretArn &&
      "The webhook's secret is the cluster's, which the function that sends notices must not read. Give the URL a secret of its own.",
  ].filter((problem) => typeof problem === "string" && problem !== "");
  if (problems.length > 0) throw new SettingsError(problems.map(String));
}

function isKnown(value: number | undefined): value is number {
  return value !== undefined && !Token.isUnresolved(value);
}

function isBelow(value: number | undefined, least: number): boolean {
  return isKnown(value) && !(value >= least);
}

/** Of an ARN that is only known at deploy time, just the end can be checked. */
function isDomainArn(arn: string): boolean {
  return Token.isUnresolved(arn) ? !/[/*]$/.test(arn) : /^arn:[\w-]+:es:[\w-]+:\d{12}:domain\/[a-z0-9-]+$/.test(arn);
}

function isBareEndpoint(url: string): boolean {
  const { firstToken } = Tokenization.reverseString(url);
  return Reference.isReference(firstToken ?? {}) && (firstToken as Reference).displayName.includes("DomainEndpoint");
}
