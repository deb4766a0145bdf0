import { type ILogGroup, QueryDefinition, QueryString, type QueryStringProps } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import { AUDIT_MESSAGE } from "../functions/reaper/index.js";

const AUDIT = `message = "${AUDIT_MESSAGE}"`;
/** A dry run's victims are in, since finding them is what a dry run is for. A search that stays stuck counts once. */
const VICTIMS = [AUDIT, 'outcome in ["stopped", "stuck", "would-cancel"]'];

const query = (props: QueryStringProps): QueryString => new QueryString({ limit: 100, ...props });

export const QUERIES = {
  byCaller: query({
    filterStatements: VICTIMS,
    statsStatements: [
      "count_distinct(taskId) as searches, max(ageMs) / 1000 as oldestSeconds by caller, rule, outcome",
    ],
    sort: "searches desc",
  }),
  byFingerprint: query({
    filterStatements: VICTIMS,
    statsStatements: [
      "count_distinct(taskId) as searches, latest(caller) as lastCaller, latest(indices.0) as firstIndex by fingerprint",
    ],
    sort: "searches desc",
  }),
  stillRunning: query({
    fields: ["@timestamp", "outcome", "taskId", "caller", "nodes.0", "error"],
    filterStatements: [AUDIT, 'outcome in ["stuck", "failed"]'],
    sort: "@timestamp desc",
  }),
  problems: query({
    filterStatements: ['level in ["WARN", "ERROR"]'],
    statsStatements: ["count(*) as passes, latest(coalesce(error, example.reason)) as detail by level, message"],
    sort: "passes desc",
  }),
};

export function addSavedQueries(scope: Construct, clusterName: string, logGroup: ILogGroup): void {
  const save = (id: string, title: string, queryString: QueryString): void => {
    const queryDefinitionName = `search-reaper/${clusterName.slice(0, 200)}/${title}`;
    new QueryDefinition(scope, id, { queryDefinitionName, queryString, logGroups: [logGroup] });
  };
  save("VictimsByCaller", "Victims by caller", QUERIES.byCaller);
  save("VictimsByFingerprint", "Victims by fingerprint", QUERIES.byFingerprint);
}
