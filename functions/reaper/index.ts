// All that cli/ and infra/ may import.

export { closingBracket } from "./brackets.js";
export { type Clock, systemClock } from "./clock.js";
export { ClusterApi } from "./cluster/api.js";
export { Entries } from "./cluster/entries.js";
export { OWN_ACTION, readListing } from "./cluster/listing.js";
export { OWN_TAG } from "./connection/endpoint.js";
export { HttpLink } from "./connection/http-link.js";
export { diagnose } from "./doctor/doctor.js";
export type { Outcome } from "./engine/cancel/messages.js";
export { type Caller, nothingSeen, type Seen, type Traffic } from "./engine/ledger/traffic.js";
export type { Event, Finding, Load, View } from "./engine/messages.js";
export { Memory } from "./engine/records/memory.js";
export { LISTING_MS, PROFILE_MS, WATCH_MS } from "./engine/timing.js";
export { asError, ClusterError, ReaperError, SettingsError } from "./errors.js";
export { groupBy } from "./group-by.js";
export { isObject, type JsonObject, parseEditedJson, parseJson } from "./json.js";
export { type AuditLine, isNewCancel, type SearchLine, searchLine } from "./report/audit.js";
export { OUTCOMES } from "./report/digest/line.js";
export { ruleToTry } from "./report/digest/rule.js";
export { type Culprit, culpritText, Digest, exportsCutText, type Incident, incidentText } from "./report/digest.js";
export { AUDIT_MESSAGE, isOverloadWarning, type Log, POLICY_MESSAGE } from "./report/log.js";
export { type PolicyStatement, statePolicy } from "./report/policy.js";
export { LOAD_KEY, LOAD_MESSAGE, type LoadLine, readLoadLine } from "./report/profile/line.js";
export { type Amounts, type Group, OTHER, Period, type Sender, UNATTRIBUTED } from "./report/profile/period.js";
export { Report } from "./report/report.js";
export { Stopwatch } from "./report/stopwatch.js";
export { METRIC_NAMESPACE, type MetricName, type Summary } from "./report/totals.js";
export { warnAboutGaps } from "./report/warnings.js";
export { policyAt } from "./rules/expiry.js";
export { CUT_SHORT } from "./rules/exports.js";
export { kibanaTaskWarnings } from "./rules/kibana-warnings.js";
export { overloadLimitOf } from "./rules/overload-limit.js";
export { matchesAny, Pattern } from "./rules/pattern.js";
export { answersTo, matchRule, NEVER, NO_POLICY, type Policy, type Rule, UNTAGGED } from "./rules/rules.js";
export type { Cause } from "./rules/verdict.js";
export { isInDoubt, type Verdict, whyNotOurs } from "./rules/verdict.js";
export type { Run } from "./run.js";
export { cancelNamed, sameAs } from "./runs/cancel-named.js";
export { connectionForHistory, History } from "./runs/history.js";
export { Periods, profiling } from "./runs/profile.js";
export { pass, watch } from "./runs/reap.js";
export { serve } from "./runs/serve.js";
export {
  briefOverview,
  findCandidates,
  overview,
  surveyCluster,
  surveyFile,
  THREADS_UNKNOWN,
  type Viewing,
  watchViews,
} from "./runs/views.js";
export { roleOf } from "./search/actions.js";
export { readDescription } from "./search/description.js";
export type { Forest } from "./search/forest.js";
export { type Heap, SMALL_HEAP_BYTES } from "./search/heap.js";
export type { Listing } from "./search/listing.js";
export { isCancelled, type Search } from "./search/searches.js";
export { readTag } from "./search/tag.js";
export { isTaskId, type Task } from "./search/task.js";
export type { NodeLoad, ThreadState, Threads } from "./search/threads/index.js";
export { fullPools, hasQueue } from "./search/threads/pools.js";
export { withoutComments } from "./settings/comments.js";
export { readDuration, readLimit } from "./settings/duration.js";
export { parseEnvFile, withEnvFile } from "./settings/env-file.js";
export {
  givenVariables,
  lostNevers,
  type Needs,
  readClusterName,
  readSettings,
  type Settings,
  type Source,
} from "./settings/index.js";
export { readLimits, readOverloadLimits, untaggedRule } from "./settings/limits.js";
export { nearMisses } from "./settings/near-misses.js";
export { POLICY_VARIABLES } from "./settings/policy.js";
export { type Spare, saysDryRun, sparesIn, sparing } from "./settings/sparing.js";
export { readTime } from "./settings/time.js";
export { type Environment, nearest, type Reader, readSwitch, tidy, typed } from "./settings/typed.js";
export { DEFAULT_CLUSTER_NAME, readCount, type VariableName } from "./settings/variables.js";
export { refuseUnwatched } from "./settings/wait-limit.js";
export { count, decodeText, encodingOf, formatDuration, formatLimit, printable, quote } from "./text.js";
export { onceEach, type Warn } from "./warn.js";
