import { type IResource, type Stack, Token } from "aws-cdk-lib";
import type { Environment } from "../functions/reaper/index.js";
import type { SearchReaperProps } from "./props.js";

/** A token where the region is only known at deploy time. An import's `env` may be its stack's, so its ARN comes first. */
export function regionOf(arn: string, resource: IResource): string {
  const region = arn.split(":")[3];
  return region && !Token.isUnresolved(region) ? region : resource.env.region;
}

/** A problem for each thing that is brought from another region, and works only in the stack's own. */
export function inOtherRegions(stack: Stack, props: SearchReaperProps): string[] {
  const { alarmTopic: topic, logGroup: logs, logGroupKey: logsKey, encryptionKey: key } = props;
  const regions = {
    alarmTopic: topic && regionOf(topic.topicArn, topic),
    logGroup: logs && regionOf(logs.logGroupArn, logs),
    logGroupKey: logsKey && regionOf(logsKey.keyArn, logsKey),
    encryptionKey: key && regionOf(key.keyArn, key),
  };
  return Object.entries(regions).flatMap(([name, region]) => mustBeIn(stack.region, name, region));
}

/** No problem unless both regions are known. */
export function mustBeIn(ours: string | undefined, name: string, theirs: string | undefined): string[] {
  if (!ours || !theirs || Token.isUnresolved(ours) || Token.isUnresolved(theirs) || ours === theirs) return [];
  return [
    `${name} is in ${theirs}, and the stack in ${ours}. It cannot be used from another region, so give one in ${ours}.`,
  ];
}

/** The CDK's command line tells the app its region, but says us-east-1 also when it has found none. */
export function regionToDeployTo({ CDK_DEFAULT_REGION: region, ...env }: Environment): string | undefined {
  return region !== "us-east-1" || (env.AWS_REGION || env.AWS_DEFAULT_REGION) === region ? region : undefined;
}
