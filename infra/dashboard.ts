import { Duration } from "aws-cdk-lib";
import {
  type Alarm,
  AlarmStatusWidget,
  Dashboard,
  GraphWidget,
  type IMetric,
  LogQueryWidget,
  SearchExpression,
  SingleValueWidget,
} from "aws-cdk-lib/aws-cloudwatch";
import type { QueryString } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import { METRIC_NAMESPACE } from "../functions/reaper/index.js";
import type { Monitored } from "./alarms.js";
import { QUERIES } from "./log-queries.js";

/** One row for each question: is it alive, what did it cancel, for whom, and what is stuck. */
export function addDashboard(scope: Construct, reaper: Monitored, alarms: Alarm[]): Dashboard {
  const graph = (title: string, left: IMetric[], right: IMetric[] = []): GraphWidget =>
    new GraphWidget({ title, left, right, width: 12, leftYAxis: { min: 0 } });
  const log = (title: string, query: QueryString): LogQueryWidget =>
    new LogQueryWidget({ title, queryString: query.toString(), logGroupNames: [reaper.logGroupName], width: 12 });
  // Searched for and not listed, so that a rule added in the console shows up too.
  const byRule = new SearchExpression({
    expression: `SEARCH('{${METRIC_NAMESPACE},Cluster,Rule} MetricName="SearchesCancelled" Cluster="${reaper.clusterName.replace(/["'\\]/g, "\\$&")}"', 'Sum', 60)`,
    label: "",
  });

  return new Dashboard(scope, "Dashboard", {
    defaultInterval: Duration.hours(3),
    widgets: [
      [
        new AlarmStatusWidget({ title: `Is the reaper of ${reaper.clusterName} well?`, alarms, width: 18, height: 4 }),
        new SingleValueWidget({
          title: "Latest pass (1 is good)",
          metrics: [reaper.metric("PassSucceeded")],
          sparkline: true,
          width: 6,
          height: 4,
        }),
      ],
      [
        graph("Cancelled, by rule", [byRule]),
        graph(
          "Searches",
          [reaper.metric("SearchesRunning"), reaper.metric("SearchesOverdue"), reaper.metric("SearchesCancelled")],
          [reaper.metric("OldestSearchAge")],
        ),
      ],
      [log("Whose searches", QUERIES.byCaller), log("Which queries", QUERIES.byFingerprint)],
      [
        graph("Not stopped", [
          reaper.metric("SearchesStuck"),
          reaper.metric("SearchesInDoubt"),
          reaper.metric("CancelErrors"),
          reaper.metric("SearchesDeferred"),
          reaper.metric("NodesUnreachable"),
        ]),
        log("Stuck and failed", QUERIES.stillRunning),
      ],
      [log("Warnings and errors", QUERIES.problems)],
    ],
  });
}
