import { OWN_ACTION } from "../cluster/listing.js";
import { OWN_TAG } from "../connection/endpoint.js";
import type { Link } from "../connection/link.js";
import { asError, ClusterError, ReaperError, SettingsError } from "../errors.js";
import { isObject } from "../json.js";
import { type Run, timeLeft } from "../run.js";
import { surveyCluster } from "../runs/views.js";
import type { Task } from "../search/task.js";
import type { Pools } from "../search/threads/pools.js";
import { count, printable } from "../text.js";
import { checkAddresses } from "./addresses.js";
import { type Check, failed, ok, warning } from "./check.js";
import { checkHeap, namesOf } from "./heap.js";
import { checkCallers } from "./policy.js";

/** No node can have this id. The cluster checks the right first, and then finds nothing to act on. */
const NO_SUCH_TASK = "search-reaper-doctor:1";
const TIMEOUT_MS = 10_000;

export async function checkCluster(run: Run, link: Link): Promise<Check[]> {
  const { cluster, settings } = run;
  const findings = await surveyCluster(run).catch(asError);
  if (findings instanceof Error && !(findings instanceof ClusterError && findings.fault === "rights")) {
    if (!(findings instanceof ReaperError)) throw findings;
    return [failed(blame(findings), findings.message)];
  }
  // Together, so that they all fit in what is left of an invocation.
  const timeoutMs = Math.min(TIMEOUT_MS, timeLeft(run));
  const tried = await Promise.all([
    checkRight("get", "get tasks", cluster.get(NO_SUCH_TASK, timeoutMs)),
    checkRight("cancel", "cancel tasks", cluster.cancel(NO_SUCH_TASK, timeoutMs)),
    checkStats(run, timeoutMs),
    checkAddresses(settings.connection, timeoutMs),
    checkPassage(run, timeoutMs),
    checkVersion(link, timeoutMs),
  ]);
  return [
    ok("connection", "The cluster answers."),
    findings instanceof Error ? failed("list", findings.message) : ok("list", "Has the right to list tasks."),
    ...tried.flat(),
    ...(findings instanceof Error ? [] : checkCallers(settings.policy, findings)),
  ];
}

function blame(error: ReaperError): Check["name"] {
  if (error instanceof SettingsError) return "settings";
  return error instanceof ClusterError && (error.fault === "certificate" || error.fault === "login")
    ? error.fault
    : "connection";
}

function checkRight(name: Check["name"], action: string, request: Promise<unknown>): Promise<Check> {
  return request.then(
    () => ok(name, `Has the right to ${action}.`),
    (error) => failed(name, asError(error).message),
  );
}

/** Age limits alone need no such right. With no policy yet, the next step is `profile`, which does. */
async function checkStats({ cluster, settings }: Run, timeoutMs: number): Promise<Check[]> {
  const { rules, overloadRules } = settings.policy;
  if (overloadRules.length === 0 && rules.length > 0 && !settings.profile) return [];
  const reading = cluster.searchPools(timeoutMs);
  const right = await checkRight("stats", "read the thread pools", reading);
  if (right.status === "ok") return [right, ...checkGaps(await reading), ...checkHeap(settings, (await reading).pools)];
  return [overloadRules.length > 0 ? right : warning("stats", right.message)];
}

/** A node's failure comes inside an answer of 200. */
function checkGaps({ pools, silentNodes, silentReason = "no reason given" }: Pools): Check[] {
  const partial = pools.filter(({ partFailure }) => partFailure !== undefined);
  const lost = partial.some(({ shards }) => !shards)
    ? "Overload limits act there only if the server says which tasks are on threads, as OpenSearch does."
    : "The heap is unseen there.";
  return [
    silentNodes.length > 0 &&
      `No thread pools came from ${namesOf(silentNodes.map((name) => ({ name })))} (${silentReason}), so overload there is unseen.`,
    partial[0] !== undefined &&
      `A part of the stats fails on ${namesOf(partial)} (${partial[0].partFailure}). ${lost} A restart of the node resets its counters.`,
  ].flatMap((message) => (message ? warning("stats", message) : []));
}

/** What a proxy may lose of a request. */
async function checkPassage({ cluster }: Run, timeoutMs: number): Promise<Check[]> {
  const listing = await cluster.list({ actions: `${OWN_ACTION}*` }, timeoutMs).catch(() => undefined);
  if (!listing) return [];
  const { tasks } = listing.forest;
  const isIgnored = listing.lostQuery || tasks.some(({ action }) => !action.startsWith(OWN_ACTION));
  const ignored =
    "The answer ignores the request's query string, so filters, descriptions and timeouts are lost, and one hung node can stall a pass. Have the proxy pass the query string on.";
  return [...(isIgnored ? [warning("query", ignored)] : []), ...checkHeader(tasks)];
}

/** A listing is itself a task, and carries our own tag unless something on the way drops it. */
function checkHeader(tasks: readonly Task[]): Check[] {
  const listings = tasks.filter(({ action }) => action === OWN_ACTION);
  if (listings.length === 0) return [];
  return [
    listings.some(({ opaqueId }) => opaqueId === OWN_TAG)
      ? ok("header", "X-Opaque-Id reaches the cluster's tasks by this address.")
      : warning(
          "header",
          "X-Opaque-Id is dropped or changed on the way to the cluster. Searches that are sent to this address cannot be told apart by caller.",
        ),
  ];
}

async function checkVersion(link: Link, timeoutMs: number): Promise<Check> {
  const call = { method: "GET", path: "/_nodes", query: { filter_path: "nodes.*.version" }, timeoutMs } as const;
  const body = await link.request(call, (answer) => answer.body).catch(() => undefined);
  const nodes = isObject(body) && isObject(body.nodes) ? Object.values(body.nodes).filter(isObject) : [];
  const versions = [...new Set(nodes.map(({ version }) => printable(String(version), 20)))];
  if (versions.length === 0) return ok("version", "Not shown to this login. The reaper does not need to know it.");
  const found = `${versions.join(" and ")}, on ${count(nodes.length, "node")}.`;
  return versions.some((version) => /^(?:[56]\.|7\.[0-2]\.)/.test(version))
    ? warning(
        "version",
        `${found} Elasticsearch before 7.3 needs search.low_level_cancellation turned on, or cancelled searches will run on.`,
      )
    : ok("version", found);
}
