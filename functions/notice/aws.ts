import { CloudWatchClient, DescribeAlarmsCommand } from "@aws-sdk/client-cloudwatch";
import { CloudWatchLogsClient, FilterLogEventsCommand } from "@aws-sdk/client-cloudwatch-logs";
import { GetSecretValueCommand, SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { PublishCommand, SNSClient } from "@aws-sdk/client-sns";
import { ReaperError } from "../reaper/index.js";
import { ALARM_IDS, type AlarmId } from "./alarms.js";
import { reasonFor } from "./failures.js";
import type { AlarmState, AlarmStates } from "./incident.js";
import type { ReadPage } from "./log.js";
import type { Mail } from "./render.js";
import { AWS_MS } from "./timing.js";

/** Hours pass between notices, so a connection that was kept would be dead by the next. */
const requestHandler = { httpsAgent: { keepAlive: false } };
const inTime = (): { abortSignal: AbortSignal } => ({ abortSignal: AbortSignal.timeout(AWS_MS) });
const regionOf = (arn: string): string | undefined => arn.split(":")[3];

export async function readAlarmStates(names: Readonly<Record<AlarmId, string>>): Promise<AlarmStates> {
  const command = new DescribeAlarmsCommand({ AlarmNames: Object.values(names) });
  const { MetricAlarms = [] } = await new CloudWatchClient({ requestHandler }).send(command, inTime());
  const states = new Map<AlarmId, AlarmState>();
  for (const id of ALARM_IDS) {
    const alarm = MetricAlarms.find(({ AlarmName }) => AlarmName === names[id]);
    if (!alarm) continue;
    states.set(id, {
      isRinging: alarm.StateValue === "ALARM",
      changedAt: (alarm.StateTransitionedTimestamp ?? alarm.StateUpdatedTimestamp)?.getTime() ?? 0,
      isMuted: alarm.ActionsEnabled === false,
    });
  }
  return states;
}

export function logPages(logGroupName: string): ReadPage {
  // A notice makes several searches at once, and an account may start only a few in a second.
  const client = new CloudWatchLogsClient({ requestHandler, maxAttempts: 5 });
  return (request, abortSignal) =>
    client.send(new FilterLogEventsCommand({ logGroupName, startFromHead: false, ...request }), { abortSignal });
}

export async function publish(TopicArn: string, { subject: Subject, body: Message }: Mail): Promise<void> {
  const client = new SNSClient({ region: regionOf(TopicArn), requestHandler });
  await client.send(new PublishCommand({ TopicArn, Subject, Message }), inTime()).catch((error) => {
    throw new ReaperError(
      `Cannot publish to ${TopicArn}: ${reasonFor(error)}. If the topic has a key of its own, name it in DEPLOY_NOTICE_TOPIC_KEY_ARN, or import the topic with it.`,
    );
  });
}

export async function readWebhookSecret(SecretId: string): Promise<string> {
  const client = new SecretsManagerClient({ region: regionOf(SecretId), requestHandler });
  const secret = await client.send(new GetSecretValueCommand({ SecretId }), inTime()).catch((error) => {
    throw new ReaperError(
      `Cannot read the webhook's secret ${SecretId}: ${reasonFor(error)}. If it has a key of its own, name it in DEPLOY_NOTICE_WEBHOOK_KEY_ARN, or import the secret with it.`,
    );
  });
  return secret.SecretString ?? new TextDecoder().decode(secret.SecretBinary);
}
