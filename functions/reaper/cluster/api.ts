import { badAnswer } from "../connection/failures.js";
import type { Answer, Link } from "../connection/link.js";
import { missingRight } from "../connection/refusals.js";
import { serverSaid } from "../connection/words.js";
import { ClusterError } from "../errors.js";
import { isObject, type JsonObject } from "../json.js";
import { type Listing, MAX_NODE_WAIT_MS } from "../search/listing.js";
import { type CancelAnswer, isTaskId, type Task } from "../search/task.js";
import type { OnThreads } from "../search/threads/line.js";
import type { Pools } from "../search/threads/pools.js";
import { quote } from "../text.js";
import { Entries } from "./entries.js";
import { listOf, OWN_ACTION, readListing } from "./listing.js";
import {
  brokenNodes,
  fewerParts,
  type Parts,
  readPools,
  readTasksOnThreads,
  STATS_FIELDS,
  statsFailures,
  statsPath,
  THREAD_FIELDS,
} from "./node-stats.js";

export interface Filter {
  readonly actions?: string | undefined;
  readonly nodes?: string | undefined;
  readonly detailed?: boolean | undefined;
}

export type LookUp =
  | { readonly is: "running" | "completed"; readonly task: Task }
  | { readonly is: "gone" }
  /** Its node is not in this cluster, so nothing is known of it. */
  | { readonly is: "foreign" };

/** Which nodes to ask, and how long the cluster is to wait for each. */
export interface Scope {
  /** By id. Undefined asks all. */
  readonly nodes?: readonly string[] | undefined;
  readonly waitMs?: number | undefined;
}

type PoolsScope = Scope & { readonly withShards?: boolean };
type TimedPools = Pools & Pick<Answer, "tookMs">;

/** A refusal may have been a passing fault, so after this many readings the heap is asked for again. */
const READINGS_WITHOUT_HEAP = 240;

/** All the reaper's requests but `doctor`'s for the version. Each throws a `ReaperError` when it fails. */
export class ClusterApi {
  /** How many more readings of the pools leave out the heap, since it was refused. */
  #withoutHeap = 0;

  constructor(private readonly link: Link) {}

  list(
    { actions, nodes, detailed }: Filter,
    timeoutMs: number,
    waitMs?: number,
  ): Promise<Listing & Pick<Answer, "tookMs" | "headers"> & { readonly lostQuery?: boolean }> {
    const query = {
      group_by: "none",
      timeout: nodeTimeout(timeoutMs, waitMs),
      ...(actions && { actions }),
      ...(nodes && { nodes }),
      ...(detailed && { detailed: "true" }),
    };
    const newCollector = (): Entries => new Entries();
    const call = { method: "GET", path: "/_tasks", query, timeoutMs, failOver: true, newCollector } as const;
    return this.link.request(call, (answer) => {
      const entries = answer.collector instanceof Entries ? answer.collector : undefined;
      const listing = answer.status === 200 ? readListing(answer.body, entries) : undefined;
      if (!listing) throw badAnswer(answer, "list");
      const cause = isObject(answer.body) ? firstFailure(answer.body) : undefined;
      if (cause?.type === "security_exception") throw missingRight(answer, "list");
      const silentReason = cause && listing.silentNodes.length > 0 ? serverSaid(cause, answer) : undefined;
      if (isBlind(listing, { actions, nodes })) throw noNodeAnswered(answer, silentReason);
      // Tasks come grouped by node only when `group_by` did not arrive.
      const lostQuery = isObject(answer.body) && isObject(answer.body.nodes) && !answer.body.tasks;
      return {
        ...listing,
        ...(silentReason && { silentReason }),
        ...(lostQuery && { lostQuery }),
        tookMs: answer.tookMs,
        headers: answer.headers,
      };
    });
  }

  async get(id: string, timeoutMs: number): Promise<LookUp> {
    const query = { timeout: inMillis(timeoutMs) };
    return this.link.request({ method: "GET", path: taskPath(id), query, timeoutMs }, (answer) =>
      readLookUp(answer, id),
    );
  }

  /** Sent only with an overload limit, or for the CLI's `top` and `suggest`. A service that refuses the heap is asked without. */
  async searchPools(timeoutMs: number, { withShards = true, ...scope }: PoolsScope = {}): Promise<TimedPools> {
    const withoutHeap = { withHeap: false, withShards: true };
    if (this.#withoutHeap-- > 0) return this.#readPools(withoutHeap, timeoutMs, scope);
    let refusedAfterMs: number | undefined;
    const noteRefusal = (answer: Answer): void => {
      if (refusesPath(answer)) refusedAfterMs = answer.tookMs;
    };
    try {
      return await this.#readPools({ withHeap: true, withShards }, timeoutMs, scope, noteRefusal);
    } catch (error) {
      if (refusedAfterMs === undefined || refusedAfterMs >= timeoutMs) throw error;
      const pools = await this.#readPools(withoutHeap, timeoutMs - refusedAfterMs, scope);
      this.#withoutHeap = READINGS_WITHOUT_HEAP;
      return pools;
    }
  }

  /** One part that fails takes all of a node's stats with it, so such a node is asked again for fewer. */
  async #readPools(parts: Parts, timeoutMs: number, scope: Scope, see?: (answer: Answer) => void): Promise<TimedPools> {
    const { broken, url, ...first } = await this.#askForStats(parts, timeoutMs, scope, see);
    let { pools, silentNodes, tookMs } = first;
    for (const fewer of fewerParts(parts)) {
      const left = silentNodes.filter((node) => broken.has(node));
      if (left.length === 0 || tookMs >= timeoutMs) break;
      // A service may refuse to name nodes, unless it has just done so.
      const again = await this.#askForStats(fewer, timeoutMs - tookMs, { ...scope, nodes: scope.nodes && left }).catch(
        () => undefined,
      );
      if (!again) break;
      const found = again.pools.filter(({ node }) => left.includes(node));
      pools = [...pools, ...found.map((pool) => ({ ...pool, partFailure: broken.get(pool.node) }))];
      silentNodes = silentNodes.filter((id) => !found.some(({ node }) => node === id));
      tookMs += again.tookMs;
    }
    if (!scope.nodes && pools.length === 0) throw noPools(url, first.silentReason);
    return { pools, silentNodes, silentReason: silentNodes.length > 0 ? first.silentReason : undefined, tookMs };
  }

  #askForStats(
    parts: Parts,
    timeoutMs: number,
    { nodes, waitMs }: Scope,
    see?: (answer: Answer) => void,
  ): Promise<TimedPools & { url: string; broken: ReadonlyMap<string, string> }> {
    // As a parameter, since the stack's IAM policy allows no node ids in the path.
    const narrow = nodes && { nodeId: nodes.join() };
    const query = { filter_path: STATS_FIELDS, timeout: nodeTimeout(timeoutMs, waitMs), ...narrow };
    return this.link.request({ method: "GET", path: statsPath(parts), query, timeoutMs, failOver: true }, (answer) => {
      see?.(answer);
      const { url, body, tookMs } = answer;
      const cause = firstFailure({ node_failures: statsFailures(body) });
      if (cause?.type === "security_exception") throw missingRight(answer, "stats");
      const pools = answer.status === 200 ? readPools(body, parts.withShards) : undefined;
      const silentReason = cause && serverSaid(cause, answer);
      const broken = new Map(brokenNodes(body).map(([node, error]) => [node, serverSaid(error, answer)]));
      if (pools && (nodes || pools.pools.length + broken.size > 0))
        return { ...pools, silentReason, tookMs, url, broken };
      throw cause ? noPools(url, silentReason) : badAnswer(answer, "stats");
    });
  }

  /** A detailed listing, but without the descriptions. */
  tasksOnThreads(
    actions: readonly string[],
    nodes: readonly string[],
    timeoutMs: number,
  ): Promise<OnThreads | undefined> {
    const query = {
      group_by: "none",
      detailed: "true",
      actions: actions.join(),
      nodes: nodes.join(),
      filter_path: THREAD_FIELDS,
      timeout: inMillis(timeoutMs / 2),
    };
    return this.link.request({ method: "GET", path: "/_tasks", query, timeoutMs }, (answer) => {
      if (answer.status !== 200 || !isObject(answer.body)) throw badAnswer(answer, "list");
      return readTasksOnThreads(answer.body);
    });
  }

  /** By id in the path, never by filter: a filter that is lost on the way would match every task. */
  async cancel(id: string, timeoutMs: number): Promise<CancelAnswer> {
    const path = `${taskPath(id)}/_cancel`;
    return this.link.request({ method: "POST", path, timeoutMs }, (answer) => {
      const result = readCancel(answer, id);
      // What a second try finds done may be the work of the first.
      return answer.sentTwice && (result === "gone" || result === "already-cancelled") ? "accepted" : result;
    });
  }
}

/** A cluster's own refusal of a right would be the same for any stats. */
function refusesPath({ status, body }: Answer): boolean {
  const lacksRight = isObject(body) && isObject(body.error) && body.error.type === "security_exception";
  return [400, 401, 403, 404, 405].includes(status) && !lacksRight;
}

/** Unless it is filtered out, each node that answers lists at least its own share of the request. */
function isBlind({ forest, silentNodes, unreadable }: Listing, { actions, nodes }: Filter): boolean {
  const showsEveryNode = !nodes && (!actions || actions.split(",").includes(`${OWN_ACTION}*`));
  return showsEveryNode && silentNodes.length > 0 && forest.tasks.length + unreadable.length === 0;
}

function noNodeAnswered({ url }: Answer, reason = "it gave no reason"): ClusterError {
  const advice = /x-opaque-id/i.test(reason)
    ? "Open Distro's security plugin from before April 2020 fails on that header: upgrade it."
    : "Check the nodes' health and their logs.";
  return new ClusterError("silent", `No node of ${url} listed its tasks (${reason}). ${advice}`);
}

function noPools(url: string, reason: string | undefined): ClusterError {
  return new ClusterError("silent", `No node of ${url} gave its thread pools (${reason}).`);
}

function taskPath(id: string): string {
  if (!isTaskId(id)) throw new RangeError(`${quote(id)} is not a task id`);
  return `/_tasks/${encodeURIComponent(id)}`;
}

/** Without one, the cluster waits for a hung node for ever. It leaves the request time to try other addresses. */
function nodeTimeout(timeoutMs: number, waitMs = MAX_NODE_WAIT_MS): string {
  return inMillis(Math.min(waitMs, timeoutMs / 4.5));
}

function inMillis(ms: number): string {
  return `${Math.max(1, Math.floor(ms))}ms`;
}

function readLookUp(answer: Answer, id: string): LookUp {
  const body = isObject(answer.body) ? answer.body : {};
  const task = answer.status === 200 ? readListing(body)?.forest.get(id) : undefined;
  if (task) return { is: body.completed === true ? "completed" : "running", task };
  // Only the cluster's own 404 counts: a proxy's says nothing about the task.
  if (answer.status === 404 && isObject(body.error) && body.error.type === "resource_not_found_exception") {
    return { is: String(body.error.reason).includes("isn't part of the cluster") ? "foreign" : "gone" };
  }
  throw badAnswer(answer, "get");
}

/** Every outcome arrives as HTTP 200. The error's type tells them apart, since old servers reuse one text for two. */
function readCancel(answer: Answer, id: string): CancelAnswer {
  const body = answer.status === 200 && isObject(answer.body) ? answer.body : {};
  const failure = firstFailure(body);
  if (!failure) {
    const listing = readListing(body);
    if (listing?.forest.get(id) || listing?.unreadable.includes(id)) return "accepted";
    if (listing) return "gone";
    throw badAnswer(answer, "cancel");
  }
  const reason = String(failure.reason);
  if (failure.type === "resource_not_found_exception" || failure.type === "no_such_node_exception") return "gone";
  if (failure.type === "illegal_argument_exception") return "not-cancellable";
  if (failure.type === "illegal_state_exception" && reason.includes("already cancelled")) return "already-cancelled";
  // The task itself was flagged before its children were tried.
  if (failure.type === "illegal_state_exception" && reason.includes("failed to cancel children")) return "accepted";
  if (failure.type === "security_exception") throw missingRight(answer, "cancel");
  throw new ClusterError("bad-answer", `${answer.url} could not cancel it (${serverSaid(failure, answer)}).`);
}

function firstFailure({ node_failures, task_failures }: JsonObject): JsonObject | undefined {
  const [ofNode] = listOf(node_failures);
  const [ofTask] = listOf(task_failures);
  const cause = isObject(ofNode) ? (ofNode.caused_by ?? ofNode) : isObject(ofTask) ? ofTask.reason : undefined;
  return isObject(cause) ? cause : undefined;
}
