import { Duration, Fn, Stack, Token } from "aws-cdk-lib";
import {
  Alarm,
  type AlarmProps,
  ComparisonOperator,
  type Metric,
  type MetricOptions,
  TreatMissingData,
} from "aws-cdk-lib/aws-cloudwatch";
import { SnsAction } from "aws-cdk-lib/aws-cloudwatch-actions";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import type { Construct } from "constructs";
import { type AlarmId, inFragment, logLink } from "../functions/notice/index.js";
import { type MetricName, printable } from "../functions/reaper/index.js";

/** What the alarms and the dashboard are built from. */
export interface Monitored {
  readonly clusterName: string;
  readonly logGroupName: string;
  readonly function: IFunction;
  readonly hasHeapLimit: boolean;
  readonly hasWaitLimit: boolean;
  readonly hasProfile: boolean;
  /** Also undefined for a wait limit that is only known at deploy time. */
  readonly maxWaitMs: number | undefined;
  metric(name: MetricName, options?: MetricOptions): Metric;
}

export const DEFAULT_CANCEL_THRESHOLD = 100;

/** Most of three minutes, and less than two whole invocations, which is all that jitter may leave in that time. */
const OVERLOADED_SECONDS = 100;

/** With the rest of a description, a longer link could pass CloudWatch's limit of 1,024 characters. */
const MAX_LINK_LENGTH = 400;

/** An alarm with no action yet. It rings from a value of 1, unless `overrides` say otherwise. */
export function newAlarm(
  scope: Construct,
  reaper: Monitored,
  id: AlarmId | "NoticeFailed",
  metric: Metric,
  [datapointsToAlarm, evaluationPeriods]: [number, number],
  description: string,
  overrides: Partial<AlarmProps> = {},
): Alarm {
  const cluster = printable(reaper.clusterName, 100);
  return new Alarm(scope, id, {
    alarmDescription: `search-reaper, cluster ${cluster}: ${description} Runbook: docs/runbook.md, under ${id}. Log group: ${whereIsLog(scope, reaper)}`,
    metric,
    threshold: 1,
    comparisonOperator: ComparisonOperator.GREATER_THAN_OR_EQUAL_TO_THRESHOLD,
    datapointsToAlarm,
    evaluationPeriods,
    // A pass that sees nothing is no news of a recovery. NoSuccessfulPass rings then, and the others hold their state.
    treatMissingData: TreatMissingData.IGNORE,
    ...overrides,
  });
}

/** An alarm links to the log and not to the dashboard, which shows the alarms and so must be made after them. */
function whereIsLog(scope: Construct, { logGroupName: name }: Monitored): string {
  const { region } = Stack.of(scope);
  if (Token.isUnresolved(name)) return logLink(region, Fn.join(inFragment("/"), Fn.split("/", name)));
  const link = logLink(region, inFragment(name));
  return link.length <= MAX_LINK_LENGTH ? link : name;
}

export function addAlarms(scope: Construct, reaper: Monitored, topic: ITopic, cancelThreshold: number): Alarm[] {
  const alarm = (
    id: AlarmId,
    metric: Metric,
    periods: [number, number],
    description: string,
    overrides: Partial<AlarmProps> = {},
  ): Alarm => {
    const made = newAlarm(scope, reaper, id, metric, periods, description, overrides);
    made.addAlarmAction(new SnsAction(topic));
    made.addOkAction(new SnsAction(topic));
    return made;
  };

  // Shed searches look healthy, and a dry run would bring the flood back.
  const beforeDryRun = reaper.hasWaitLimit
    ? 'Those with the cause "wait" were shed in a flood: slow their sender, or add capacity. If others are healthy,'
    : "If they are healthy,";

  return [
    // Four of five: embedded metrics arrive late, and a schedule's jitter can leave a minute empty.
    alarm(
      "NoSuccessfulPass",
      reaper.metric("PassSucceeded"),
      [4, 5],
      'in 4 of the last 5 minutes a pass failed or none ran, so runaway searches are not being cancelled. First read the latest "Pass failed" line, which says what to mend. If there is none, check that the schedule is enabled.',
      { comparisonOperator: ComparisonOperator.LESS_THAN_THRESHOLD, treatMissingData: TreatMissingData.BREACHING },
    ),
    // Three in a row: on a saturated cluster a cancelled search often waits in the queue for one pass.
    alarm(
      "SearchesStuck",
      reaper.metric("SearchesStuck"),
      [3, 3],
      "for 3 minutes in a row, cancelled searches were still running. First look at GET _cat/thread_pool/search?v: they may only be queued behind searches that the policy spares. The audit lines name their nodes.",
    ),
    alarm(
      "CancelErrors",
      reaper.metric("CancelErrors"),
      [1, 5],
      'an overdue search is running on because the cluster accepted no cancel for it. First read "error" in the audit lines whose outcome is "failed".',
    ),
    alarm(
      "SearchesDeferred",
      reaper.metric("SearchesDeferred"),
      [2, 5],
      "more searches were overdue than a pass may or can cancel. First see on the dashboard who sends them, and check that the policy is right before you raise REAPER_MAX_CANCELS.",
    ),
    alarm(
      "SearchesInDoubt",
      reaper.metric("SearchesInDoubt"),
      [3, 5],
      'searches that may be overdue are running on, because the reaper cannot find out whether it may cancel them. First read the reason in the "spared in doubt" warning: often a right is missing, or an index rule meets a search that names no index.',
    ),
    alarm(
      "NodesUnreachable",
      reaper.metric("NodesUnreachable"),
      [3, 5],
      'some nodes are not answering, so their searches can be neither seen nor cancelled. First find their ids in the "Some nodes did not answer" warning, and check them for garbage collection or a hang.',
    ),
    // Shed searches count too: their callers lost answers, and no other alarm tells of a flood that is being relieved.
    alarm(
      "ManyCancels",
      reaper.metric("SearchesCancelled", { period: Duration.minutes(5) }),
      [1, 1],
      `${cancelThreshold} or more searches were cancelled within 5 minutes. First see on the dashboard whose they were. ${beforeDryRun} set REAPER_DRY_RUN=true on the function, which stops the cancels from the next invocation on. One that is already running may go on for up to 69 s.`,
      { threshold: cancelThreshold },
    ),
    alarm(
      "Overloaded",
      reaper.metric("OverloadedSeconds", { period: Duration.minutes(3) }),
      [1, 1],
      `for ${OVERLOADED_SECONDS} s or more of the last 3 minutes, searches waited ${reaper.hasWaitLimit ? "longer than the wait limit" : "for a thread"}, or were past the heap limit, in spite of the reaper. First read the warning about overload, which names the spared searches that hold the threads or says why nothing was cancelled.`,
      { threshold: OVERLOADED_SECONDS },
    ),
  ];
}
