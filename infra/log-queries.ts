import { type ILogGroup, QueryDefinition, QueryString, type QueryStringProps } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import { AUDIT_MESSAGE, LOAD_MESSAGE, POLICY_MESSAGE } from "../functions/reaper/index.js";
import type { Monitored } from "./alarms.js";

const AUDIT = `message = "${AUDIT_MESSAGE}"`;
/** A dry run's victims are in, since finding them is what a dry run is for. A search that stays stuck counts once. */
const VICTIMS = [AUDIT, 'outcome in ["stopped", "stuck", "would-cancel"]'];

const QUERIES = {
  byCaller: {
    filterStatements: VICTIMS,
    statsStatements: [
      "count_distinct(taskId) as searches, max(ageMs) / 1000 as oldestSeconds by caller, rule, cause, outcome",
    ],
    sort: "searches desc",
  },
  byFingerprint: {
    filterStatements: VICTIMS,
    // Only a fingerprint's first line in each invocation has its shape, so the lines of one fingerprint stay in one row.
    statsStatements: [
      "count_distinct(taskId) as searches, latest(caller) as lastCaller, latest(cause) as lastCause, latest(indices.0) as firstIndex, latest(shape) as queryShape by fingerprint",
    ],
    sort: "searches desc",
  },
  shed: {
    filterStatements: [...VICTIMS, 'cause = "wait"'],
    statsStatements: [
      "count_distinct(taskId) as searches, max(waitMs) as longestWaitMs, avg(costMs) as meanCostMs, latest(because) as lastBecause by caller, fingerprint, outcome",
    ],
    sort: "searches desc",
  },
  stillRunning: {
    fields: ["@timestamp", "outcome", "taskId", "caller", "cause", "fingerprint", "nodes.0", "error"],
    filterStatements: [AUDIT, 'outcome in ["stuck", "failed"]'],
    sort: "@timestamp desc",
  },
  problems: {
    filterStatements: ['level in ["WARN", "ERROR"]'],
    statsStatements: ["count(*) as passes, latest(coalesce(error, example.reason)) as detail by level, message"],
    sort: "passes desc",
  },
  mode: {
    filterStatements: [`message = "${POLICY_MESSAGE}"`],
    statsStatements: ["count(*) as passes, latest(@timestamp) as lastPass by mode"],
    sort: "lastPass desc",
  },
} satisfies Record<string, QueryStringProps>;

export type QueryName = keyof typeof QUERIES;

/** Over one reaper's lines only, since a log group that is brought may be shared. */
export function logQuery(name: QueryName, clusterName: string): QueryString {
  const { filterStatements, ...rest } = QUERIES[name];
  const ours = `cluster = ${JSON.stringify(clusterName)}`;
  return new QueryString({ ...rest, filterStatements: [ours, ...filterStatements], limit: 100 });
}

/** Over the `Load` lines, whose `threads` are means over `seenMs`. `QueryString` has no place for `unnest`. */
export function profileQueries(clusterName: string): Record<"overTime" | "byCaller", string[]> {
  const ours = `filter cluster = ${JSON.stringify(clusterName)} and message = "${LOAD_MESSAGE}" and seenMs > 0`;
  return {
    overTime: [ours, "stats avg(threads) as held, avg(poolSize) as pool, avg(waiting) as queued by bin(1m)"],
    byCaller: [
      ours,
      "fields jsonParse(@message) as line",
      "unnest line.groups into searches",
      "fields searches.caller as sender, searches.threads * line.seenMs / 1000 as held",
      "stats sum(held) as threadSeconds by sender",
      "sort threadSeconds desc",
      "limit 20",
    ],
  };
}

/** Lambda has no metric for memory. Its own lines have no `cluster`, but their stream is named after the function. */
export function memoryQuery(functionName: string): QueryString {
  return new QueryString({
    filterStatements: ['@type = "REPORT"', `@logStream like "${functionName}"`],
    statsStatements: ["max(@maxMemoryUsed) / 1000000 as usedMb, max(@memorySize) / 1000000 as sizeMb by bin(5m)"],
  });
}

export function addSavedQueries(scope: Construct, { clusterName, hasWaitLimit }: Monitored, logGroup: ILogGroup): void {
  const save = (id: string, title: string, name: QueryName): void => {
    const queryDefinitionName = `search-reaper/${clusterName.slice(0, 200)}/${title}`;
    new QueryDefinition(scope, id, {
      queryDefinitionName,
      queryString: logQuery(name, clusterName),
      logGroups: [logGroup],
    });
  };
  save("VictimsByCaller", "Victims by caller", "byCaller");
  save("VictimsByFingerprint", "Victims by fingerprint", "byFingerprint");
  if (hasWaitLimit) save("ShedSearches", "Shed searches", "shed");
}
