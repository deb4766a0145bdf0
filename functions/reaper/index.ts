// All that cli/ and infra/ may import.

export { systemClock } from "./clock.js";
export { ClusterApi } from "./cluster/api.js";
export { Entries } from "./cluster/entries.js";
export { OWN_ACTION, readListing } from "./cluster/listing.js";
export { OWN_TAG } from "./connection/endpoint.js";
export { HttpLink } from "./connection/http-link.js";
export { diagnose } from "./doctor/doctor.js";
export type { Outcome } from "./engine/cancel/messages.js";
export { Memory } from "./engine/memory.js";
export type { Finding, View } from "./engine/messages.js";
export { LISTING_MS, WATCH_MS } from "./engine/timing.js";
export { ReaperError, SettingsError } from "./errors.js";
export { isObject, type JsonObject, parseJson } from "./json.js";
export { type AuditLine, type SearchLine, searchLine } from "./report/audit.js";
export { AUDIT_MESSAGE, type Log, POLICY_MESSAGE } from "./report/log.js";
export { METRIC_NAMESPACE, type MetricName, type Summary } from "./report/totals.js";
export { warnAboutGaps } from "./report/warnings.js";
export { kibanaTaskWarnings } from "./rules/kibana-warnings.js";
export { overloadLimitOf } from "./rules/overload-limit.js";
export { matchesAny, Pattern } from "./rules/pattern.js";
export { answersTo, matchRule, NEVER, NO_POLICY, type Policy, type Rule, UNTAGGED } from "./rules/rules.js";
export { type Verdict, whyNotOurs } from "./rules/verdict.js";
export type { Run } from "./run.js";
export { cancelNamed, sameAs } from "./runs/cancel-named.js";
export { pass, watch } from "./runs/reap.js";
export {
  findCandidates,
  overview,
  surveyCluster,
  surveyFile,
  THREADS_UNKNOWN,
  viewOnce,
  watchViews,
} from "./runs/views.js";
export { roleOf } from "./search/actions.js";
export { readDescription } from "./search/description.js";
export type { Forest } from "./search/forest.js";
export type { Listing } from "./search/listing.js";
export { isCancelled, type Search } from "./search/searches.js";
export { readTag } from "./search/tag.js";
export { isTaskId, type Task } from "./search/task.js";
export type { NodeLoad, ThreadState, Threads } from "./search/threads.js";
export { readDuration, readLimit } from "./settings/duration.js";
export { withEnvFile } from "./settings/env-file.js";
export { givenVariables, type Needs, readSettings, type Settings } from "./settings/index.js";
export { readLimits, untaggedRule } from "./settings/limits.js";
export { POLICY_VARIABLES } from "./settings/policy.js";
export { type Environment, nearest, type Reader, readSwitch, tidy, typed } from "./settings/typed.js";
export { readCount, type VariableName } from "./settings/variables.js";
export { count, decodeText, formatDuration, formatLimit, printable, quote } from "./text.js";
export { onceEach, type Warn } from "./warn.js";
