import { Duration } from "aws-cdk-lib";
import {
  type Alarm,
  AlarmStatusWidget,
  Dashboard,
  GraphWidget,
  type IMetric,
  LogQueryVisualizationType,
  LogQueryWidget,
  SearchExpression,
  SingleValueWidget,
} from "aws-cdk-lib/aws-cloudwatch";
import type { Construct } from "constructs";
import { METRIC_NAMESPACE } from "../functions/reaper/index.js";
import type { Monitored } from "./alarms.js";
import { logQuery, memoryQuery, profileQueries, type QueryName } from "./log-queries.js";

/** One row for each question: is it alive, what did it cancel, for whom, is there overload, what is stuck, and why. */
export function addDashboard(scope: Construct, reaper: Monitored, alarms: Alarm[]): Dashboard {
  const graph = (title: string, left: IMetric[], right: IMetric[] = []): GraphWidget =>
    new GraphWidget({ title, left, right, width: 12, leftYAxis: { min: 0 } });
  const logs = { logGroupNames: [reaper.logGroupName], width: 12 };
  const log = (title: string, name: QueryName, size = {}): LogQueryWidget =>
    new LogQueryWidget({ title, queryString: logQuery(name, reaper.clusterName).toString(), ...logs, ...size });
  const perMinute = { period: Duration.minutes(1) };
  // Searched for and not listed, so that a rule added in the console shows up too.
  const byRule = new SearchExpression({
    expression: `SEARCH('{${METRIC_NAMESPACE},Cluster,Rule} MetricName="SearchesCancelled" Cluster="${reaper.clusterName.replace(/["'()\\]/g, "\\$&")}"', 'Sum', 60)`,
    label: "",
  });
  const heap = new GraphWidget({
    title: "Share of a node's heap that searches take, at its highest",
    left: [reaper.metric("SearchHeapPercent")],
    leftYAxis: { min: 0, max: 100 },
    width: 24,
  });
  const wait = new GraphWidget({
    title: "Longest wait for a thread, in seconds (needs an overload limit)",
    left: [reaper.metric("LongestWait")],
    leftAnnotations: reaper.maxWaitMs ? [{ value: reaper.maxWaitMs / 1000, label: "Wait limit" }] : [],
    leftYAxis: { min: 0 },
    width: reaper.hasWaitLimit ? 12 : 24,
  });
  const { overTime, byCaller } = profileQueries(reaper.clusterName);
  const { LINE, BAR } = LogQueryVisualizationType;
  const profile = [
    new LogQueryWidget({
      title: "Search threads held, and searches waiting",
      queryLines: overTime,
      view: LINE,
      ...logs,
    }),
    new LogQueryWidget({ title: "Who used the search threads", queryLines: byCaller, view: BAR, ...logs }),
  ];

  return new Dashboard(scope, "Dashboard", {
    defaultInterval: Duration.hours(3),
    widgets: [
      [
        new AlarmStatusWidget({ title: `Is the reaper of ${reaper.clusterName} well?`, alarms, width: 12, height: 4 }),
        new SingleValueWidget({
          title: "Latest pass (1 is good)",
          metrics: [reaper.metric("PassSucceeded")],
          sparkline: true,
          width: 4,
          height: 4,
        }),
        log("Dry run or enforcing (latest first)", "mode", { width: 8, height: 4 }),
      ],
      ...(reaper.hasProfile ? [profile] : []),
      [
        graph("Cancelled, by rule", [byRule]),
        graph(
          "Searches",
          [reaper.metric("SearchesRunning"), reaper.metric("SearchesOverdue"), reaper.metric("SearchesCancelled")],
          [reaper.metric("OldestSearchAge")],
        ),
      ],
      [log("Whose searches, and for what cause", "byCaller", { width: 24 })],
      [log("Which queries", "byFingerprint", { width: 24 })],
      [
        graph(
          "Seconds of overload in each minute (needs an overload limit)",
          [reaper.metric("OverloadedSeconds")],
          [reaper.metric("SearchesCancelledForOverload")],
        ),
        graph("Waiting for a thread", [reaper.metric("SearchesWaiting")], [reaper.metric("NodesOverloaded")]),
      ],
      [wait, ...(reaper.hasWaitLimit ? [log("Whose searches were shed", "shed")] : [])],
      ...(reaper.hasHeapLimit ? [[heap]] : []),
      [
        graph("Not stopped", [
          reaper.metric("SearchesStuck"),
          reaper.metric("SearchesInDoubt"),
          reaper.metric("CancelErrors"),
          reaper.metric("SearchesDeferred"),
          reaper.metric("NodesUnreachable"),
        ]),
        log("Stuck and failed", "stillRunning"),
      ],
      [
        graph(
          "The function",
          [reaper.function.metricErrors(perMinute), reaper.function.metricThrottles(perMinute)],
          [reaper.function.metricDuration({ ...perMinute, statistic: "Maximum" })],
        ),
        new LogQueryWidget({
          title: "The function's memory",
          queryString: memoryQuery(reaper.function.functionName).toString(),
          view: LINE,
          ...logs,
        }),
      ],
      [log("Warnings and errors", "problems", { width: 24 })],
    ],
  });
}
