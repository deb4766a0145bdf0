import { CfnParameter, Stack } from "aws-cdk-lib";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import { expect, it } from "vitest";
import { SearchReaper } from "../../infra/index.js";
import { FakeCluster } from "../fake/cluster.js";
import { answerFor, listen } from "../fake/serve.js";
import { invokeOnce } from "../rig/lambda.js";
import { STARTER } from "../settings/starter.js";
import { fromProps, fromVariables, inspect, newApp } from "./fixtures.js";

const SETTINGS = { REAPER_LIMITS: "*=1s", REAPER_OVERLOAD_LIMITS: "*=1s", REAPER_CLUSTER_NAME: ' "logs prod" ' };
const named = (namespace, name, dimensions) => `${namespace} ${name} ${JSON.stringify(dimensions)}`;

/** What the real bundle writes, given the variables that the template gives it. */
async function emittedBy({ ES_SECRET_ARN: _, ...variables }) {
  const cluster = new FakeCluster();
  cluster.search("api");
  const { url, stop } = await listen(answerFor(cluster));
  const { embedded, audit, records } = await invokeOnce({ ...variables, ES_URL: url }).finally(stop);
  const metrics = embedded.flatMap((record) =>
    record._aws.CloudWatchMetrics.flatMap(({ Namespace, Metrics, Dimensions }) =>
      Metrics.flatMap(({ Name }) =>
        Dimensions.map((keys) =>
          named(
            Namespace,
            Name,
            keys.flatMap((key) => [key, record[key]]),
          ),
        ),
      ),
    ),
  );
  return { metrics, line: audit[0], policyLine: records[0] };
}

function widgetsOf({ all }) {
  const [, pieces] = all("CloudWatch::Dashboard")[0].DashboardBody["Fn::Join"];
  return JSON.parse(pieces.map((piece) => (typeof piece === "string" ? piece : "token")).join("")).widgets;
}

it("names in its alarms, widgets and accessors only metrics that the bundle emits", async () => {
  const made = fromVariables(SETTINGS);
  const { metrics } = await emittedBy(made.variables);
  const inAlarms = made.all("CloudWatch::Alarm").map((alarm) =>
    named(
      alarm.Namespace,
      alarm.MetricName,
      alarm.Dimensions.flatMap(({ Name, Value }) => [Name, Value]),
    ),
  );
  const graphed = widgetsOf(made).flatMap(({ properties }) => properties.metrics ?? []);
  const inWidgets = graphed
    .filter(([first]) => first === "SearchReaper")
    .map(([namespace, name, ...rest]) => named(namespace, name, rest.slice(0, -1)));
  const reaper = made.stack.node.findChild("Reaper");
  const inAccessors = Object.getOwnPropertyNames(Object.getPrototypeOf(reaper))
    .filter((name) => name.startsWith("metric"))
    .map((name) => [name, reaper[name]()])
    .map(
      ([name, { namespace, metricName, dimensions }]) =>
        name === `metric${metricName}` && named(namespace, metricName, Object.entries(dimensions).flat()),
    );

  const totals = metrics.filter((metric) => !metric.includes('"Rule"'));
  expect(inAlarms).toHaveLength(8);
  expect(totals).toEqual(expect.arrayContaining(inAlarms));
  expect(new Set(inWidgets)).toEqual(new Set(totals));
  const withHeapLimit = named("SearchReaper", "SearchHeapPercent", ["Cluster", "logs prod"]);
  expect(new Set(inAccessors)).toEqual(new Set([...totals, withHeapLimit]));

  const [search] = graphed.flatMap(([first]) => first.expression ?? []);
  const [, namespace, first, second, name, cluster] = /\{(\w+),(\w+),(\w+)} MetricName="(\w+)" Cluster="(.*)"/.exec(
    search,
  );
  expect(metrics).toContain(named(namespace, name, [first, cluster, second, "*"]));
});

it("saves log queries over fields that the audit line has", async () => {
  const made = fromVariables(SETTINGS);
  const { line } = await emittedBy(made.variables);
  const queries = made.all("Logs::QueryDefinition").map(({ QueryString }) => QueryString);
  expect(queries).toEqual([expect.stringContaining("by caller"), expect.stringContaining("by fingerprint")]);
  for (const query of queries) {
    expect(query).toContain(`message = "${line.message}"`);
    expect(query).toContain(`cluster = "${line.cluster}"`);
    const fields = [...query.matchAll(/\((\w+)| by (.*)/g)].flatMap(([, one, list]) => one ?? list.split(", "));
    expect(Object.keys(line)).toEqual(expect.arrayContaining(fields));
  }
});

it("rings on silence for the heartbeat alone, takes silence for no recovery, and tells of recoveries", () => {
  const alarms = fromVariables({ DEPLOY_CANCEL_ALARM_THRESHOLD: "25" }).all("CloudWatch::Alarm");
  const condition = (alarm) =>
    `${alarm.Statistic} ${alarm.MetricName} ${alarm.ComparisonOperator.startsWith("Less") ? "<" : ">="} ${alarm.Threshold}, ${alarm.DatapointsToAlarm} of ${alarm.EvaluationPeriods} x ${alarm.Period}s, ${alarm.TreatMissingData}`;
  expect(alarms.map(condition)).toEqual([
    "Minimum PassSucceeded < 1, 4 of 5 x 60s, breaching",
    "Maximum SearchesStuck >= 1, 3 of 3 x 60s, ignore",
    "Maximum CancelErrors >= 1, 1 of 5 x 60s, ignore",
    "Maximum SearchesDeferred >= 1, 2 of 5 x 60s, ignore",
    "Maximum SearchesInDoubt >= 1, 3 of 5 x 60s, ignore",
    "Maximum NodesUnreachable >= 1, 3 of 5 x 60s, ignore",
    "Sum SearchesCancelled >= 25, 1 of 1 x 300s, ignore",
    "Sum OverloadedSeconds >= 100, 1 of 1 x 180s, ignore",
  ]);
  const topic = [{ Ref: expect.stringMatching(/^ReaperTopic/) }];
  for (const alarm of alarms) {
    expect(alarm).toMatchObject({ AlarmActions: topic, OKActions: topic });
    expect(JSON.stringify(alarm.AlarmDescription)).toMatch(/\. First \w+/);
  }
});

it("shows on its dashboard a dry run that was left on, and the function's errors, throttles and memory", async () => {
  const made = fromVariables({ ...SETTINGS, REAPER_DRY_RUN: "true" });
  const { policyLine } = await emittedBy(made.variables);
  const widgets = widgetsOf(made).map(({ properties }) => properties);
  const queries = widgets.flatMap(({ query }) => query ?? []);
  expect(policyLine.mode).toBe("dry run");
  expect(queries).toContainEqual(expect.stringMatching(new RegExp(`message = "${policyLine.message}".* by mode`, "s")));
  expect(queries).toContainEqual(expect.stringContaining("@maxMemoryUsed"));
  const ofLambda = widgets.flatMap(({ metrics = [] }) => metrics).filter(([namespace]) => namespace === "AWS/Lambda");
  expect(ofLambda.map(([, name]) => name)).toEqual(["Errors", "Throttles", "Duration"]);
});

it("shows the cause of the cancels and the shape of the queries, on the dashboard and in the saved queries", () => {
  const made = fromVariables(SETTINGS);
  const saved = made.all("Logs::QueryDefinition").map(({ QueryString }) => QueryString);
  for (const queries of [saved, widgetsOf(made).flatMap(({ properties }) => properties.query ?? [])]) {
    expect(queries).toContainEqual(expect.stringContaining("by caller, rule, cause"));
    expect(queries).toContainEqual(expect.stringMatching(/latest\(shape\).* by fingerprint\n/));
  }
});

it("draws the wait limit on the chart of the longest wait, where it is known", () => {
  const linesOf = (made) =>
    widgetsOf(made).find(({ properties }) => properties.metrics?.[0][1] === "LongestWait").properties.annotations;
  const late = fromProps((stack) => ({
    overloadLimits: "*=1m",
    maxWait: new CfnParameter(stack, "Wait").valueAsString,
    watch: true,
  }));
  expect(linesOf(fromVariables(STARTER)).horizontal).toMatchObject([{ value: 0.5, label: "Wait limit" }]);
  expect([linesOf(fromVariables(SETTINGS)), linesOf(late)]).toEqual([undefined, undefined]);
});

it("speaks of shedding in its alarms and queries only with a wait limit", () => {
  const mentions = (env) => {
    const { all } = fromVariables(env);
    const alarms = all("CloudWatch::Alarm").filter(({ AlarmDescription }) =>
      /wait limit|were shed/.test(JSON.stringify(AlarmDescription)),
    );
    const queries = all("Logs::QueryDefinition").filter(({ QueryString }) => QueryString.includes('cause = "wait"'));
    return [...alarms.map(({ MetricName }) => MetricName), ...queries.map(({ Name }) => Name)];
  };
  expect(mentions(STARTER)).toEqual(["SearchesCancelled", "OverloadedSeconds", "search-reaper/default/Shed searches"]);
  expect(mentions(SETTINGS)).toEqual([]);
});

it("graphs the heap only with a heap limit", () => {
  const graphs = (env) => JSON.stringify(widgetsOf(fromVariables(env))).includes('"SearchHeapPercent","Cluster"');
  expect([graphs(SETTINGS), graphs({ ...SETTINGS, REAPER_HEAP_LIMIT: "15%" })]).toEqual([false, true]);
});

it.each([
  ["/platform/#1", "#logsV2:log-groups/log-group/$252Fplatform$252F$25231"],
  ["x".repeat(512), `Log group: ${"x".repeat(512)}`],
])("ends each alarm's description with a link to the log, where there is room for one (%#)", (name, end) => {
  const stack = new Stack(newApp(), "Own", { env: { region: "eu-west-1" } });
  const logGroup = LogGroup.fromLogGroupName(stack, "Logs", name);
  new SearchReaper(stack, "Reaper", {
    logGroup,
    clusterName: "c".repeat(name.length > 100 ? 20 : 255),
    noticeEmail: "a@example.com",
    overloadLimits: "*=1m",
    maxWait: "1s",
    watch: true,
  });
  const descriptions = inspect(stack)
    .all("CloudWatch::Alarm")
    .map(({ AlarmDescription }) => AlarmDescription);
  expect(descriptions).toHaveLength(10);
  for (const text of descriptions) expect([text.slice(-end.length), text.length <= 1024]).toEqual([end, true]);
});

it("escapes the cluster's name in the dashboard's search", () => {
  const graphed = widgetsOf(fromProps(() => ({ clusterName: 'logs (eu) "a"' }))).flatMap(
    ({ properties }) => properties.metrics ?? [],
  );
  expect(graphed.flatMap(([first]) => first.expression ?? [])).toEqual([
    expect.stringContaining(String.raw`Cluster="logs \(eu\) \"a\""`),
  ]);
});

it("can do without its dashboard", () => {
  expect(fromVariables({ DEPLOY_DASHBOARD: "off" }).all("CloudWatch::Dashboard")).toEqual([]);
});

it("fits two reapers in a stack, each with its own metrics and queries", () => {
  const { all } = fromProps(() => [{}, {}]);
  const names = ["Own/Reaper0", "Own/Reaper1"];
  expect(all("Lambda::Function").map(({ Environment }) => Environment.Variables.REAPER_CLUSTER_NAME)).toEqual(names);
  expect([...new Set(all("CloudWatch::Alarm").map(({ Dimensions }) => Dimensions[0].Value))]).toEqual(names);
  expect(new Set(all("Logs::QueryDefinition").map(({ Name }) => Name)).size).toBe(4);
  expect(() => fromProps(() => [{ clusterName: "a" }, { clusterName: "a" }])).toThrow("same clusterName");
});
