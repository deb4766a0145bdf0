import type { Scope } from "./cluster/api.js";
import { listSearches, lookUpParent, lookUpShards, selectNodes } from "./cluster/searches.js";
import type { CancelRequest, CancelResult } from "./engine/cancel/messages.js";
import type {
  Input,
  Listed,
  ListingRequest,
  LookUpRequest,
  Made,
  Request,
  Results,
  Surveyed,
} from "./engine/messages.js";
import type { Found } from "./engine/records/search-record.js";
import { MIN_LISTING_MS } from "./engine/timing.js";
import { asError, ClusterError, ReaperError } from "./errors.js";
import type { Run } from "./run.js";
import { charactersIn, describe } from "./search/described.js";
import { MAX_NODE_WAIT_MS } from "./search/listing.js";
import { findSearches } from "./search/searches.js";

/** The searches of one survey whose descriptions are read. */
const MAX_SIGHTINGS = 20;

/** Sends one of the engine's requests. Never fails: an error is its result. */
export async function send(run: Run, request: Request): Promise<Input> {
  return { is: "answer", id: request.id, result: await resultOf(run, request) };
}

function resultOf(run: Run, request: Request): Promise<Results[keyof Results]> {
  const { cluster } = run;
  switch (request.is) {
    case "listing":
      return list(run, request).catch(asError);
    case "pools":
      return read(
        run,
        request,
        (scope, timeoutMs) => cluster.searchPools(timeoutMs, { ...scope, withShards: request.withShards }),
        ({ pools }) => pools.map(({ node }) => node),
      ).catch(asError);
    case "on-threads":
      return cluster.tasksOnThreads(request.actions, request.nodes ?? [], request.timeoutMs).catch(asError);
    case "survey":
      return survey(run, request.timeoutMs).catch(asError);
    case "cancel":
      return cancel(run, request);
    default:
      return lookUp(run, request).catch((error) => ({ error: asError(error) }));
  }
}

/** The one place from which a search is cancelled. */
async function cancel({ cluster, clock }: Run, { taskId, answerBy }: CancelRequest): Promise<CancelResult> {
  try {
    return { is: await cluster.cancel(taskId, answerBy - clock.now()) };
  } catch (thrown) {
    const fault = thrown instanceof ClusterError ? thrown.fault : undefined;
    const error = asError(thrown);
    if (fault === "timeout" || fault === "dropped") return { is: "no-answer", error };
    return { is: fault === "rights" || fault === "login" ? "forbidden" : "refused", error };
  }
}

async function list(run: Run, request: ListingRequest): Promise<Listed> {
  const { cluster, settings } = run;
  if (request.timeoutMs < MIN_LISTING_MS)
    throw new ReaperError("No time was left to list the searches. Raise the function's timeout to 70 s.");
  const [listing, coordinators] = await Promise.all([
    read(
      run,
      request,
      (scope, timeoutMs) => listSearches(cluster, timeoutMs, scope, request.detailed),
      ({ forest, heardNodes }) => (heardNodes.size > 0 ? [...heardNodes] : forest.tasks.map(({ node }) => node)),
    ),
    request.coordinators ??
      (settings.nodes ? selectNodes(cluster, settings.nodes, request.timeoutMs, request.waitMs) : undefined),
  ]);
  return { ...listing, coordinators };
}

/**
 * A reading of several nodes. If a service refuses to name them, all are asked. If no node answers within a short wait,
 * they are given the longest. The answer says which form was used, and counts as wide if it names nodes that were not asked.
 */
async function read<T extends { readonly tookMs: number }>(
  { clock }: Run,
  { nodes, waitMs, timeoutMs }: Pick<ListingRequest, "nodes" | "waitMs" | "timeoutMs">,
  ask: (scope: Scope, timeoutMs: number) => Promise<T>,
  answered: (answer: T) => readonly string[],
): Promise<T & Made> {
  const until = clock.now() + timeoutMs;
  try {
    const answer = await ask({ nodes, waitMs }, timeoutMs);
    const asked = nodes && new Set(nodes);
    const isHeeded = asked && answered(answer).every((node) => asked.has(node));
    return { ...answer, waitMs, askedNodes: isHeeded ? asked : undefined };
  } catch (error) {
    const fault = error instanceof ClusterError ? error.fault : undefined;
    const mayHelp = nodes
      ? fault === "bad-answer" || fault === "rights"
      : fault === "silent" && waitMs < MAX_NODE_WAIT_MS;
    if (!mayHelp || until - clock.now() < MIN_LISTING_MS) throw error;
    return { ...(await ask({}, until - clock.now())), waitMs: MAX_NODE_WAIT_MS };
  }
}

async function survey({ cluster }: Run, timeoutMs: number): Promise<Surveyed> {
  const actions = "indices:data/read/search,indices:data/read/msearch";
  const { forest } = await cluster.list({ actions, detailed: true }, timeoutMs);
  const { searches } = findSearches(forest);
  const sightings = searches.slice(-MAX_SIGHTINGS).flatMap((search) => {
    const { id, description, runningMs } = search.top;
    const { values } = describe(search, description, { logQueries: false, withValues: true });
    return values ? { id, values, ageMs: runningMs } : [];
  });
  return { sightings, running: searches.map(({ top }) => top.id), characters: charactersIn(forest.tasks) };
}

async function lookUp(run: Run, { is, search, timeoutMs }: LookUpRequest): Promise<Found> {
  const { cluster, settings } = run;
  const { top, tasks, kind } = search;
  if (is === "parent") return { parent: await lookUpParent(cluster, top.parentId ?? "", timeoutMs) };
  if (is === "shards") return { shardIndices: await lookUpShards(cluster, tasks, timeoutMs) };
  // A scroll page's description is its scroll id and nothing more.
  const found =
    top.description !== undefined || kind === "scroll" ? { task: top } : await cluster.get(top.id, timeoutMs);
  const withValues = run.withValues ?? settings.policy.overloadRules.length > 0;
  const options = { logQueries: settings.logQueries, withValues };
  return "task" in found ? { described: describe(search, found.task.description, options) } : {};
}
