import type { Answer } from "../connection/link.js";
import { asError, SettingsError } from "../errors.js";
import { isSearchWork, isShardQuery, LISTED_ACTIONS, roleOf } from "../search/actions.js";
import { indexOfShard } from "../search/description.js";
import type { Listing } from "../search/listing.js";
import { withoutMsearchCancels } from "../search/msearch.js";
import type { ParentFact } from "../search/searches.js";
import type { Task } from "../search/task.js";
import { quote } from "../text.js";
import type { ClusterApi, Scope } from "./api.js";
import { OWN_ACTION } from "./listing.js";

const MAX_SHARDS = 3;

/** The tasks of searches and jobs, with none marked as cancellable that this server cannot cancel cleanly. */
export async function listSearches(
  cluster: ClusterApi,
  timeoutMs: number,
  { nodes, waitMs }: Scope = {},
  detailed = false,
): Promise<Listing & Pick<Answer, "tookMs">> {
  const actions = [...LISTED_ACTIONS, `${OWN_ACTION}*`].join();
  const listing = await cluster.list({ actions, nodes: nodes?.join(), detailed }, timeoutMs, waitMs);
  return cancelsMsearchCleanly(listing) ? listing : { ...listing, forest: withoutMsearchCancels(listing.forest) };
}

/**
 * Whether the server answers the caller of a cancelled msearch, as Elasticsearch does by 7.14 and OpenSearch from 2.19.
 * Each names itself in a header by then, so this takes no request and no right. Without the header, it is taken not to.
 * Proxies add Elasticsearch's header to any server, for clients that insist on it, so the tasks must bear it out.
 */
function cancelsMsearchCleanly({ headers = {}, forest }: Listing & Pick<Answer, "headers">): boolean {
  if (forest.tasks.some(({ cancellable, cancelled }) => cancellable && cancelled === undefined)) return false;
  const openSearch = headers["x-opensearch-version"];
  if (openSearch === undefined) return headers["x-elastic-product"] === "Elasticsearch";
  const [, major, minor] = /^OpenSearch\/(\d+)\.(\d+)\./.exec(String(openSearch)) ?? [];
  return Number(major) > 2 || (Number(major) === 2 && Number(minor) >= 19);
}

/** Each selected node lists its own share of this very request. The Nodes API would take one more privilege. */
export async function selectNodes(
  cluster: ClusterApi,
  nodes: string,
  timeoutMs: number,
  waitMs?: number,
): Promise<Set<string>> {
  const { forest, silentNodes, lostQuery } = await cluster.list(
    { nodes, actions: `${OWN_ACTION}*` },
    timeoutMs,
    waitMs,
  );
  if (lostQuery)
    throw new SettingsError([
      "REAPER_NODES would match every node, because the query string is lost on the way to the cluster. Have the proxy pass it on.",
    ]);
  const selected = new Set([...forest.tasks.map((task) => task.node), ...silentNodes]);
  if (selected.size > 0) return selected;
  throw new SettingsError([
    `REAPER_NODES: ${quote(nodes)} matches no node. Use a name from GET _cat/nodes, or a filter such as data:true.`,
  ]);
}

/** What became of a parent that the listing does not show. Never fails. */
export async function lookUpParent(cluster: ClusterApi, id: string, timeoutMs: number): Promise<ParentFact> {
  try {
    const found = await cluster.get(id, timeoutMs);
    if (!("task" in found)) return found;
    if (found.is === "completed" && isSearchWork(found.task)) return { is: "gone" };
    return { is: roleOf(found.task).is === "job" ? "job" : "alive", action: found.task.action };
  } catch (error) {
    return { is: "unanswered", why: asError(error).message };
  }
}

/** The indices of the first few of these shard tasks. One that cannot be had is left out. */
export async function lookUpShards(cluster: ClusterApi, tasks: readonly Task[], timeoutMs: number): Promise<string[]> {
  const shards = tasks.filter(isShardQuery).slice(0, MAX_SHARDS);
  const found = await Promise.all(shards.map(({ id }) => cluster.get(id, timeoutMs).catch(() => undefined)));
  return found.flatMap((shard) => (shard && "task" in shard && indexOfShard(shard.task)) || []);
}
