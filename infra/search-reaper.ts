import { Annotations, Duration, Stack } from "aws-cdk-lib";
import { type Alarm, type Dashboard, Metric, type MetricOptions } from "aws-cdk-lib/aws-cloudwatch";
import type { Rule } from "aws-cdk-lib/aws-events";
import type { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import type { ILogGroup } from "aws-cdk-lib/aws-logs";
import type { ISecret } from "aws-cdk-lib/aws-secretsmanager";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import { Construct } from "constructs";
import { METRIC_NAMESPACE, type MetricName, tidy } from "../functions/reaper/index.js";
import { addAlarms, DEFAULT_CANCEL_THRESHOLD, type Monitored } from "./alarms.js";
import { checkProps } from "./check-props.js";
import { addDashboard } from "./dashboard.js";
import { withDomain } from "./domain.js";
import { environmentFor } from "./environment.js";
import { addSchedule, reaperFunction } from "./function.js";
import { addSavedQueries } from "./log-queries.js";
import { Notices, wantsNotices } from "./notices.js";
import type { SearchReaperProps } from "./props.js";
import { emptySecret, newLogGroup } from "./storage.js";
import { alarmTopic } from "./topic.js";

/**
 * Cancels one cluster's overdue searches, once a minute, and raises alarms when it cannot.
 * The ids of its children are fixed: another id would replace a user's secret, topic or log group.
 */
export class SearchReaper extends Construct {
  readonly clusterName: string;
  readonly function: Lambda;
  readonly schedule: Rule;
  readonly logGroup: ILogGroup;
  /** Undefined only for a signed domain whose address is known, which needs none. */
  readonly secret: ISecret | undefined;
  readonly alarmTopic: ITopic;
  /** Those that go to `alarmTopic`. */
  readonly alarms: readonly Alarm[];
  readonly dashboard: Dashboard | undefined;
  /** Undefined without `noticeEmail`, `noticeTopic` or `noticeWebhook`. */
  readonly noticeFunction: Lambda | undefined;
  /** Undefined without `noticeEmail` or `noticeTopic`. */
  readonly noticeTopic: ITopic | undefined;

  constructor(scope: Construct, id: string, given: SearchReaperProps = {}) {
    super(scope, id);
    // Tidied as the function will tidy it, or the alarms would watch another dimension.
    this.clusterName = tidy(given.clusterName ?? "") || this.node.path;
    checkProps(Stack.of(this), given, this.findTwin());
    const props = withDomain(this, given);

    this.secret = props.secret ?? (props.domainArn && props.url ? undefined : emptySecret(this, props));
    const { variables, warnings, hasOverloadLimit, maxWaitMs } = environmentFor(props, {
      clusterName: this.clusterName,
      secretArn: this.secret?.secretArn,
    });
    for (const [index, warning] of warnings.entries())
      Annotations.of(this).addWarningV2(`search-reaper:policy${index}`, warning);
    if (hasOverloadLimit && props.reservedConcurrency === 1) {
      Annotations.of(this).addWarningV2(
        "search-reaper:concurrency",
        "With an overload limit a pass can take 69 s, so a reserved concurrency of 1 would hold back the next one in the middle of a storm. Reserve 2.",
      );
    }

    this.logGroup = props.logGroup ?? newLogGroup(this, props);
    const functionProps = { ...props, secret: this.secret, logGroup: this.logGroup };
    this.function = reaperFunction(this, functionProps, variables);
    this.schedule = addSchedule(this, this.function, props);

    const monitored: Monitored = {
      clusterName: this.clusterName,
      logGroupName: this.logGroup.logGroupName,
      function: this.function,
      hasHeapLimit: variables.REAPER_HEAP_LIMIT !== undefined,
      hasWaitLimit: variables.REAPER_MAX_WAIT !== undefined,
      hasProfile: props.profile === true,
      maxWaitMs,
      metric: (name, options) => metricOf(this.clusterName, name, options),
    };
    this.alarmTopic = alarmTopic(this, props);
    const alarms = addAlarms(this, monitored, this.alarmTopic, props.cancelAlarmThreshold ?? DEFAULT_CANCEL_THRESHOLD);
    const notices = wantsNotices(props)
      ? new Notices(this, monitored, alarms, this.alarmTopic, functionProps)
      : undefined;
    this.alarms = notices ? [...alarms, notices.failure] : alarms;
    this.noticeFunction = notices?.function;
    this.noticeTopic = notices?.topic;
    this.dashboard = props.dashboard === false ? undefined : addDashboard(this, monitored, [...this.alarms]);
    if (this.dashboard) notices?.linkTo(this.dashboard);
    addSavedQueries(this, monitored, this.logGroup);
  }

  /** 1 or 0. The minimum, so that a failed pass shows beside a good one. */
  metricPassSucceeded(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "PassSucceeded", options);
  }

  metricSearchesRunning(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "SearchesRunning", options);
  }

  metricSearchesOverdue(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "SearchesOverdue", options);
  }

  /** For one rule, pass `{ dimensionsMap: { Rule: name } }`. */
  metricSearchesCancelled(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "SearchesCancelled", options);
  }

  metricSearchesStuck(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "SearchesStuck", options);
  }

  metricSearchesDeferred(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "SearchesDeferred", options);
  }

  metricSearchesInDoubt(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "SearchesInDoubt", options);
  }

  metricCancelErrors(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "CancelErrors", options);
  }

  metricNodesUnreachable(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "NodesUnreachable", options);
  }

  /** In seconds. */
  metricOldestSearchAge(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "OldestSearchAge", options);
  }

  metricNodesOverloaded(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "NodesOverloaded", options);
  }

  metricSearchesWaiting(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "SearchesWaiting", options);
  }

  /** Like the two above, it is published only with an overload limit. */
  metricOverloadedSeconds(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "OverloadedSeconds", options);
  }

  /** Those with the cause `overload`, `repeat`, `heap` or `wait`. It is published only with an overload limit. */
  metricSearchesCancelledForOverload(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "SearchesCancelledForOverload", options);
  }

  /** The longest that a search waited for a thread, in seconds. It is published only with an overload limit. */
  metricLongestWait(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "LongestWait", options);
  }

  /** The largest share of a node's heap that searches took, from 0 to 100. It is published only with `heapLimit`. */
  metricSearchHeapPercent(options?: MetricOptions): Metric {
    return metricOf(this.clusterName, "SearchHeapPercent", options);
  }

  private findTwin(): Construct | undefined {
    return Stack.of(this)
      .node.findAll()
      .find((other) => other !== this && other instanceof SearchReaper && other.clusterName === this.clusterName);
  }
}

/** The others describe a moment, and two passes in one minute must not double them. */
const STATISTICS: Partial<Record<MetricName, string>> = {
  PassSucceeded: "Minimum",
  SearchesCancelled: "Sum",
  SearchesCancelledForOverload: "Sum",
  OverloadedSeconds: "Sum",
};

function metricOf(cluster: string, metricName: MetricName, options: MetricOptions = {}): Metric {
  return new Metric({
    namespace: METRIC_NAMESPACE,
    metricName,
    statistic: STATISTICS[metricName] ?? "Maximum",
    period: Duration.minutes(1),
    ...options,
    dimensionsMap: { Cluster: cluster, ...options.dimensionsMap },
  });
}
