import { Annotations, Duration, RemovalPolicy, SecretValue, Stack, Token } from "aws-cdk-lib";
import { type Alarm, type Dashboard, Metric, type MetricOptions } from "aws-cdk-lib/aws-cloudwatch";
import type { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import { type ILogGroup, LogGroup, RetentionDays } from "aws-cdk-lib/aws-logs";
import { type ISecret, Secret } from "aws-cdk-lib/aws-secretsmanager";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import { Construct } from "constructs";
import { METRIC_NAMESPACE, type MetricName, SettingsError, tidy } from "../functions/reaper/index.js";
import { addAlarms, alarmTopic, DEFAULT_CANCEL_THRESHOLD, type Monitored } from "./alarms.js";
import { addDashboard } from "./dashboard.js";
import { environmentFor } from "./environment.js";
import { scheduledFunction } from "./function.js";
import { addSavedQueries } from "./log-queries.js";
import type { SearchReaperProps } from "./props.js";

/** Never change this, not by a space: CloudFormation would write it over what each user has filled in. */
const EMPTY_SECRET = '{"url":"","username":"","password":"","apiKey":"","token":"","ca":"","cert":"","key":""}';

/**
 * Cancels one cluster's overdue searches, once a minute, and raises alarms when it cannot.
 * The ids of its children are fixed: another id would replace a user's secret, topic or log group.
 */
export class SearchReaper extends Construct {
  readonly clusterName: string;
  readonly function: Lambda;
  readonly logGroup: ILogGroup;
  /** Undefined only for a signed domain with a `url`, which needs none. */
  readonly secret: ISecret | undefined;
  readonly alarmTopic: ITopic;
  readonly alarms: readonly Alarm[];
  readonly dashboard: Dashboard | undefined;

  constructor(scope: Construct, id: string, props: SearchReaperProps = {}) {
    super(scope, id);
    // Tidied as the function will tidy it, or the alarms would watch another dimension.
    this.clusterName = tidy(props.clusterName ?? "") || this.node.path;
    this.checkProps(props);

    this.secret = props.secret ?? (props.domainArn && props.url ? undefined : this.emptySecret());
    const { variables, warnings } = environmentFor(props, {
      clusterName: this.clusterName,
      secretArn: this.secret?.secretArn,
    });
    for (const [index, warning] of warnings.entries())
      Annotations.of(this).addWarningV2(`search-reaper:policy${index}`, warning);

    this.logGroup = new LogGroup(this, "Logs", {
      retention: props.logRetention ?? RetentionDays.THREE_MONTHS,
      removalPolicy: RemovalPolicy.RETAIN,
    });
    this.function = scheduledFunction(this, props, variables, this.logGroup);
    this.secret?.grantRead(this.function);
    // `grantRead` writes this into the key's policy, which does nothing for an imported key.
    this.secret?.encryptionKey?.grantDecrypt(this.function);

    const monitored: Monitored = {
      clusterName: this.clusterName,
      logGroupName: this.logGroup.logGroupName,
      metric: (name, options) => metricOf(this.clusterName, name, options),
    };
    this.alarmTopic = alarmTopic(this, props);
    const alarms = addAlarms(this, monitored, this.alarmTopic, props.cancelAlarmThreshold ?? DEFAULT_CANCEL_THRESHOLD);
    this.alarms = alarms;
    this.dashboard = props.dashboard === false ? undefined : addDashboard(this, monitored, alarms);
    addSavedQueries(this, this.clusterName, this.logGroup);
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

  private emptySecret(): ISecret {
    return new Secret(this, "Secret", {
      description: "How search-reaper logs in to its cluster",
      secretStringValue: SecretValue.unsafePlainText(EMPTY_SECRET),
      // Also when a user later passes this very secret back in as their own.
      removalPolicy: RemovalPolicy.RETAIN,
    });
  }

  private checkProps({ reservedConcurrency, watch, cancelAlarmThreshold, secret }: SearchReaperProps): void {
    const below = (value: number | undefined, least: number): boolean =>
      value !== undefined && !Token.isUnresolved(value) && !(value >= least);
    const twin = Stack.of(this)
      .node.findAll()
      .find((other) => other !== this && other instanceof SearchReaper && other.clusterName === this.clusterName);
    const problems = [
      twin &&
        `${twin.node.path} has the same clusterName, so one's passes would hide the other's failures. Give each its own.`,
      below(reservedConcurrency, watch ? 2 : 1) &&
        "The reserved concurrency would hold passes back. Reserve at least 1, or 2 with watch.",
      below(cancelAlarmThreshold, 1) && "cancelAlarmThreshold must be at least 1.",
      secret &&
        !secret.secretFullArn &&
        "The secret must be imported by its complete ARN, with Secret.fromSecretCompleteArn.",
    ].filter((problem) => typeof problem === "string");
    if (problems.length > 0) throw new SettingsError(problems);
  }
}

/** Cancels add up over time. The others describe a moment, and two passes in one minute must not double them. */
function metricOf(cluster: string, metricName: MetricName, options: MetricOptions = {}): Metric {
  return new Metric({
    namespace: METRIC_NAMESPACE,
    metricName,
    statistic: metricName === "SearchesCancelled" ? "Sum" : metricName === "PassSucceeded" ? "Minimum" : "Maximum",
    period: Duration.minutes(1),
    ...options,
    dimensionsMap: { Cluster: cluster, ...options.dimensionsMap },
  });
}
