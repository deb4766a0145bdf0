import { Annotations, Aspects, Resource, Stack, Token } from "aws-cdk-lib";
import { PolicyStatement, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { type ITopic, Topic, TopicPolicy } from "aws-cdk-lib/aws-sns";
import { EmailSubscription } from "aws-cdk-lib/aws-sns-subscriptions";
import type { Construct } from "constructs";
import { letServiceUseKey } from "./keys.js";
import type { SearchReaperProps } from "./props.js";

const ALARMS = "cloudwatch.amazonaws.com";

/** The topic, with the way open for the alarms. One that may not publish shows it only in its own history. */
export function alarmTopic(scope: Construct, props: SearchReaperProps): ITopic {
  const { alarmTopic: brought, alarmEmail, encryptionKey } = props;
  // Unencrypted by default: alarms cannot publish under the AWS-managed key, and they carry no search's text.
  const topic = brought ?? new Topic(scope, "Topic", { enforceSSL: true, masterKey: encryptionKey });
  const conditions = { StringEquals: { "aws:SourceAccount": Stack.of(scope).account } };

  const mayPublish = new PolicyStatement({
    principals: [new ServicePrincipal(ALARMS)],
    actions: ["sns:Publish"],
    resources: [topic.topicArn],
    conditions,
  });
  // SNS's default policy lets alarms and other services through, and any other policy replaces it. So we never start
  // one, but join one that `enforceSSL` or a grant has started. That can happen after this call, up to the synth.
  Aspects.of(topic).add({
    visit: (node) => {
      if (node instanceof TopicPolicy) node.document.addStatements(mayPublish);
    },
  });

  if (topic.masterKey) {
    letServiceUseKey(scope, topic.masterKey, {
      id: "alarms",
      service: ALARMS,
      actions: ["kms:Decrypt", "kms:GenerateDataKey*"],
      conditions,
      otherwise: "every alarm is lost",
    });
  } else if (!Resource.isOwnedResource(topic)) {
    Annotations.of(scope).addWarningV2(
      "search-reaper:imported-topic",
      `The alarm topic is imported, so its key is unknown. If it has one, the key's policy must allow kms:Decrypt and kms:GenerateDataKey* to ${ALARMS}, or every alarm is lost.`,
    );
  }

  if (alarmEmail) subscribe(topic, alarmEmail);
  return topic;
}

/** Undefined when notices go only to a webhook. */
export function noticeTopic(scope: Construct, props: SearchReaperProps): ITopic | undefined {
  const { noticeTopic: brought, noticeEmail, encryptionKey } = props;
  if (!noticeEmail) return brought;
  const topic = brought ?? new Topic(scope, "Topic", { enforceSSL: true, masterKey: encryptionKey });
  subscribe(topic, noticeEmail);
  return topic;
}

function subscribe(topic: ITopic, email: string): void {
  // A subscription's id is its address, so another reaper on this topic may have made it already.
  if (Token.isUnresolved(email) || !topic.node.tryFindChild(email)) topic.addSubscription(new EmailSubscription(email));
}
