import { Annotations, CfnOutput, Stack } from "aws-cdk-lib";
import { SecurityGroup, Subnet, Vpc } from "aws-cdk-lib/aws-ec2";
import { Role } from "aws-cdk-lib/aws-iam";
import { type IKey, Key } from "aws-cdk-lib/aws-kms";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import { type ISecret, Secret } from "aws-cdk-lib/aws-secretsmanager";
import { type ITopic, Topic } from "aws-cdk-lib/aws-sns";
import type { Construct } from "constructs";
import type { Environment } from "../functions/reaper/index.js";
import { DEFAULT_STACK_NAME, type DeploySettings, readDeploySettings } from "./deploy-settings.js";
import type { SearchReaperProps } from "./props.js";
import { SearchReaper } from "./search-reaper.js";

const LOCAL_ONLY = [
  "ES_USERNAME",
  "ES_PASSWORD",
  "ES_API_KEY",
  "ES_CA_FILE",
  "ES_PASSWORD_FILE",
  "ES_API_KEY_FILE",
  "ES_SECRET_FILE",
  "ES_TLS_SERVER_NAME",
  "REAPER_PROXY_URL",
] as const;

/** The stack that `cdk deploy` makes from a clone, set up from variables. */
export function reaperStack(scope: Construct, env: Environment): Stack {
  const read = readDeploySettings(env);
  const { deploy, settings, given } = read;
  const stack = new Stack(scope, deploy.DEPLOY_STACK_NAME, { description: "search-reaper: cancels runaway searches" });
  // A second stack must not report into the first one's alarms.
  const named = given.REAPER_CLUSTER_NAME || deploy.DEPLOY_STACK_NAME === DEFAULT_STACK_NAME;

  const reaper = new SearchReaper(stack, "Reaper", {
    limits: given.REAPER_LIMITS,
    rules: given.REAPER_RULES,
    untaggedLimit: given.REAPER_UNTAGGED_LIMIT,
    overloadLimits: given.REAPER_OVERLOAD_LIMITS,
    untaggedOverloadLimit: given.REAPER_UNTAGGED_OVERLOAD_LIMIT,
    overloadRepeats: given.REAPER_OVERLOAD_REPEATS ? settings.policy.overloadRepeats : undefined,
    heapLimit: given.REAPER_HEAP_LIMIT,
    maxWait: given.REAPER_MAX_WAIT,
    dryRun: given.REAPER_DRY_RUN ? settings.dryRun : undefined,
    watch: settings.watch,
    maxCancels: given.REAPER_MAX_CANCELS ? settings.maxCancels : undefined,
    maxClientDelay: given.REAPER_MAX_CLIENT_DELAY,
    nodes: settings.nodes,
    profile: settings.profile || undefined,
    logQueries: settings.logQueries || undefined,
    clusterName: named ? settings.clusterName : deploy.DEPLOY_STACK_NAME,
    url: given.ES_URL,
    cloudId: given.ES_CLOUD_ID,
    domainArn: deploy.DEPLOY_DOMAIN_ARN,
    alarmEmail: deploy.DEPLOY_ALARM_EMAIL,
    noticeEmail: deploy.DEPLOY_NOTICE_EMAIL,
    cancelAlarmThreshold: deploy.DEPLOY_CANCEL_ALARM_THRESHOLD,
    dashboard: deploy.DEPLOY_DASHBOARD,
    reservedConcurrency: deploy.DEPLOY_RESERVED_CONCURRENCY,
    enabled: deploy.DEPLOY_ENABLED,
    memorySize: deploy.DEPLOY_MEMORY_SIZE,
    ...importResources(stack, read),
  });

  const local = LOCAL_ONLY.filter((name) => given[name]);
  if (local.length > 0)
    Annotations.of(stack).addWarningV2(
      "search-reaper:local",
      `Not deployed: ${local.join(", ")}. The function reads its credentials from the secret, and connects directly.`,
    );
  if (!deploy.DEPLOY_ALARM_EMAIL && !deploy.DEPLOY_ALARM_TOPIC_ARN) {
    Annotations.of(stack).addWarningV2(
      "search-reaper:unheard",
      "Nobody hears the alarms yet. Set DEPLOY_ALARM_EMAIL, or subscribe to the topic.",
    );
  }
  const outputs = {
    SecretArn: reaper.secret?.secretArn,
    FunctionName: reaper.function.functionName,
    RoleArn: reaper.function.role?.roleArn,
    // For the cluster's own group to let in.
    SecurityGroupIds:
      deploy.DEPLOY_VPC_ID && reaper.function.connections.securityGroups.map((group) => group.securityGroupId).join(),
    LogGroupName: reaper.logGroup.logGroupName,
    AlarmTopicArn: reaper.alarmTopic.topicArn,
    DashboardName: reaper.dashboard?.dashboardName,
    NoticeFunctionName: reaper.noticeFunction?.functionName,
    NoticeTopicArn: reaper.noticeTopic?.topicArn,
  };
  for (const [id, value] of Object.entries(outputs)) if (value) new CfnOutput(stack, id, { value });
  return stack;
}

/** All by id, with no look-up, so that `cdk synth` needs no account. */
function importResources(stack: Stack, { deploy, settings }: DeploySettings): SearchReaperProps {
  const { DEPLOY_VPC_ID: vpcId, DEPLOY_FUNCTION_ROLE_ARN: roleArn, DEPLOY_LOG_GROUP_NAME: logs } = deploy;
  const key = (id: string, arn: string | undefined): IKey | undefined =>
    arn ? Key.fromKeyArn(stack, id, arn) : undefined;
  const secret = (
    id: string,
    secretCompleteArn: string | undefined,
    keyArn: string | undefined,
  ): ISecret | undefined =>
    secretCompleteArn
      ? Secret.fromSecretAttributes(stack, id, { secretCompleteArn, encryptionKey: key(`${id}Key`, keyArn) })
      : undefined;
  const topic = (id: string, topicArn: string | undefined, keyArn?: string): ITopic | undefined =>
    topicArn ? Topic.fromTopicAttributes(stack, id, { topicArn, keyArn }) : undefined;
  const subnets = deploy.DEPLOY_SUBNET_IDS?.map((id, index) => {
    const subnet = Subnet.fromSubnetId(stack, `Subnet${index}`, id);
    Annotations.of(subnet).acknowledgeWarning("@aws-cdk/aws-ec2:noSubnetRouteTableId", "No route is read or added.");
    return subnet;
  });
  return {
    secret: secret("Secret", settings.connection.secretArn, deploy.DEPLOY_SECRET_KEY_ARN),
    alarmTopic: topic("Topic", deploy.DEPLOY_ALARM_TOPIC_ARN),
    noticeTopic: topic("NoticeTopic", deploy.DEPLOY_NOTICE_TOPIC_ARN, deploy.DEPLOY_NOTICE_TOPIC_KEY_ARN),
    noticeWebhook: secret("Webhook", deploy.DEPLOY_NOTICE_WEBHOOK_SECRET_ARN, deploy.DEPLOY_NOTICE_WEBHOOK_KEY_ARN),
    role: roleArn ? Role.fromRoleArn(stack, "Role", roleArn) : undefined,
    logGroup: logs ? LogGroup.fromLogGroupName(stack, "Logs", logs) : undefined,
    logGroupKey: key("LogsKey", deploy.DEPLOY_LOG_GROUP_KEY_ARN),
    encryptionKey: key("Key", deploy.DEPLOY_ENCRYPTION_KEY_ARN),
    vpc: vpcId ? Vpc.fromVpcAttributes(stack, "Vpc", { vpcId, availabilityZones: stack.availabilityZones }) : undefined,
    vpcSubnets: subnets && { subnets },
    securityGroups: deploy.DEPLOY_SECURITY_GROUP_IDS?.map((id, index) =>
      SecurityGroup.fromSecurityGroupId(stack, `Group${index}`, id, { mutable: false }),
    ),
  };
}
