import { ArnFormat, Duration, Names, Stack } from "aws-cdk-lib";
import { type Alarm, type Dashboard, type IAlarmAction, Metric, TreatMissingData } from "aws-cdk-lib/aws-cloudwatch";
import { SnsAction } from "aws-cdk-lib/aws-cloudwatch-actions";
import { ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import { Construct } from "constructs";
import { NOTICE_FAILED_MESSAGE, type NoticeVariables, QUIET_MINUTES, STORM } from "../functions/notice/index.js";
import { type Monitored, newAlarm } from "./alarms.js";
import { prebuilt } from "./function.js";
import type { SearchReaperProps } from "./props.js";
import { type FunctionProps, noticeRoleFor } from "./rights.js";
import { NOTICE_MEMORY_MB, NOTICE_TIMEOUT_SECONDS } from "./sizes.js";
import { noticeTopic } from "./topic.js";

export function wantsNotices({ noticeEmail, noticeTopic, noticeWebhook }: SearchReaperProps): boolean {
  return Boolean(noticeEmail || noticeTopic || noticeWebhook);
}

/** The function that turns the changes of `alarms` into messages, with the two alarms that come with it. */
export class Notices extends Construct {
  readonly function: Lambda;
  readonly topic: ITopic | undefined;
  readonly failure: Alarm;

  constructor(scope: Construct, reaper: Monitored, alarms: readonly Alarm[], alarmTopic: ITopic, props: FunctionProps) {
    super(scope, "Notices");
    // The function names the alarms, and the alarms name the function. With a generated name, that would be a cycle.
    const functionName = Names.uniqueResourceName(this, {
      maxLength: 64,
      separator: "-",
      allowedSpecialCharacters: "-",
    });
    const told = [...alarms, stormAlarm(this, reaper)];
    this.topic = noticeTopic(this, props);

    const variables: NoticeVariables = {
      NOTICE_CLUSTER_NAME: reaper.clusterName,
      NOTICE_LOG_GROUP: reaper.logGroupName,
      NOTICE_ALARMS: Stack.of(this).toJsonString(
        Object.fromEntries(told.map(({ node, alarmName }) => [node.id, alarmName])),
      ),
      ...(this.topic && { NOTICE_TOPIC_ARN: this.topic.topicArn }),
      ...(props.noticeWebhook && { NOTICE_WEBHOOK_SECRET_ARN: props.noticeWebhook.secretArn }),
    };
    this.function = new Lambda(this, "Function", {
      description: "Turns search-reaper's alarms into messages that name the caller and the query",
      ...prebuilt("notice"),
      functionName,
      memorySize: NOTICE_MEMORY_MB,
      timeout: Duration.seconds(NOTICE_TIMEOUT_SECONDS),
      role: noticeRoleFor(this, { ...props, noticeTopic: this.topic }, told),
      environment: variables,
      environmentEncryption: props.encryptionKey,
      logGroup: props.logGroup,
      // A second run for the channel that failed would send the notice twice on the other.
      retryAttempts: 0,
    });
    for (const alarm of told) this.#listenTo(alarm, functionName);
    this.failure = failureAlarm(this, reaper, functionName);
    // Not to the function, which could not send it. Nor its recovery, which only means that nothing has failed since.
    this.failure.addAlarmAction(new SnsAction(alarmTopic));
  }

  linkTo({ dashboardName }: Dashboard): void {
    this.function.addEnvironment("NOTICE_DASHBOARD" satisfies keyof NoticeVariables, dashboardName);
  }

  #listenTo(alarm: Alarm, resourceName: string): void {
    const stack = Stack.of(this);
    const arnFormat = ArnFormat.COLON_RESOURCE_NAME;
    const alarmActionArn = stack.formatArn({ service: "lambda", resource: "function", resourceName, arnFormat });
    const action: IAlarmAction = { bind: () => ({ alarmActionArn }) };
    alarm.addAlarmAction(action);
    alarm.addOkAction(action);
    this.function.addPermission(alarm.node.id, {
      principal: new ServicePrincipal("lambda.alarms.cloudwatch.amazonaws.com"),
      sourceAccount: stack.account,
      sourceArn: alarm.alarmArn,
    });
  }
}

function stormAlarm(scope: Construct, reaper: Monitored): Alarm {
  return newAlarm(
    scope,
    reaper,
    STORM,
    reaper.metric("SearchesCancelledForOverload"),
    [1, QUIET_MINUTES],
    `in the last ${QUIET_MINUTES} minutes, searches were cancelled for overload. First read the notice, which names their caller and their query. This alarm only marks when that begins and ends.`,
    // While it rings it keeps other alarms' notices back, so it must not go on ringing for want of data.
    { treatMissingData: TreatMissingData.NOT_BREACHING },
  );
}

function failureAlarm(scope: Construct, reaper: Monitored, FunctionName: string): Alarm {
  const perMinute = { statistic: "Sum", period: Duration.minutes(1) };
  return newAlarm(
    scope,
    reaper,
    "NoticeFailed",
    new Metric({ namespace: "AWS/Lambda", metricName: "Errors", dimensionsMap: { FunctionName }, ...perMinute }),
    [1, 5],
    `a notice was not sent, so someone has not heard of an alarm or of its end. Searches are cancelled as before. First read the latest "${NOTICE_FAILED_MESSAGE}" line, which says what to mend.`,
    { treatMissingData: TreatMissingData.NOT_BREACHING },
  );
}
