import { Logger } from "@aws-lambda-powertools/logger";
import { Metrics } from "@aws-lambda-powertools/metrics";
import type { Settings } from "../settings/index.js";
import { escapeCharacter } from "../text.js";
import { onceEach } from "../warn.js";
import { AUDIT_MESSAGE, type Log, POLICY_MESSAGE } from "./log.js";
import { statePolicy } from "./policy.js";
import { LOAD_MESSAGE, type LoadLine } from "./profile/line.js";
import { METRIC_NAMESPACE, METRIC_UNITS, type MetricName, type Summary } from "./totals.js";

/** No cap bounds a dry run, and lines that are written faster than they are read wait in the function's memory. */
const MAX_DRY_RUN_LINES = 10_000;

export interface CloudWatchLog extends Log {
  /** A console edit leaves no trace in the stack, so each invocation says what it enforced. */
  policy(settings: Settings): void;
  load(line: LoadLine): void;
  summary(summary: Summary): void;
}

/** One invocation's log lines and embedded metrics. */
export function cloudWatchLog(cluster: string, requestId: string | undefined): CloudWatchLog {
  // Said outright, so that no LOG_LEVEL among the variables can drop an audit line.
  const logger = new Logger({ serviceName: "search-reaper", logLevel: "INFO", persistentKeys: { cluster, requestId } });
  const warn = onceEach((message, details) => logger.warn(message, { ...details }));
  let dryRunLines = 0;
  return {
    audit(line) {
      if (line.outcome !== "would-cancel" || ++dryRunLines <= MAX_DRY_RUN_LINES)
        logger.info(AUDIT_MESSAGE, { ...line });
      else
        warn("The dry run found too many searches to log, so the rest are only counted", { logged: MAX_DRY_RUN_LINES });
    },
    warn,
    policy: (settings) => logger.info(POLICY_MESSAGE, { ...statePolicy(settings), watch: settings.watch }),
    load: (line) => logger.info(LOAD_MESSAGE, { ...line }),
    summary: ({ metrics, cancelledByRule, failure }) => {
      if (failure) logger.error("Pass failed", { error: failure.message });
      publish({ Cluster: cluster }, metrics);
      // By name, because cancels end in any order.
      for (const [rule, count] of [...cancelledByRule].sort(([a], [b]) => (a < b ? -1 : 1))) {
        publish({ Cluster: cluster, Rule: rule.replace(/[^ -~]/gu, escapeCharacter) }, { SearchesCancelled: count });
      }
    },
  };
}

function publish(dimensions: Record<string, string>, values: Summary["metrics"]): void {
  const metrics = new Metrics({ namespace: METRIC_NAMESPACE });
  // Powertools adds a `service` dimension, which the alarms do not name.
  metrics.clearDefaultDimensions();
  metrics.addDimensions(dimensions);
  for (const [name, value] of Object.entries(values)) metrics.addMetric(name, METRIC_UNITS[name as MetricName], value);
  metrics.publishStoredMetrics();
}
