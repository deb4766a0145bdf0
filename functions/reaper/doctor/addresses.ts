import { ClusterApi } from "../cluster/api.js";
import { OWN_ACTION } from "../cluster/listing.js";
import { Endpoint } from "../connection/endpoint.js";
import type { Link } from "../connection/link.js";
import { findTarget, type Target } from "../connection/target.js";
import { asError } from "../errors.js";
import { UNNAMED_NODE } from "../search/listing.js";
import type { ConnectionSettings } from "../settings/index.js";
import { type Check, ok, warning } from "./check.js";

/**
 * A pass stays with the first address that answers, so it never meets a second cluster or a dead spare.
 * A cluster is known by its nodes' ids, which every listing shows. Its UUID would take one more right.
 */
export async function checkAddresses(connection: ConnectionSettings, timeoutMs: number): Promise<Check[]> {
  const target = await findTarget(connection, timeoutMs).catch(() => undefined);
  if (!target || target.urls.length < 2) return [];
  const answers = await Promise.all(
    target.urls.map(async (url) => ({ url, nodes: await nodesAt(url, target, timeoutMs).catch(asError) })),
  );
  const checks: Check[] = [];
  const clusters: { url: string; nodes: readonly string[] }[] = [];
  for (const { url, nodes } of answers) {
    if (nodes instanceof Error) checks.push(warning("addresses", nodes.message));
    else if (nodes.length === 0) checks.push(warning("addresses", `${url} names no node, so its cluster is unknown.`));
    else if (!clusters.some((known) => known.nodes.some((node) => nodes.includes(node)))) clusters.push({ url, nodes });
  }
  if (clusters.length > 1) {
    const urls = clusters.map(({ url }) => url).join(" and ");
    const advice = "Only the first address that answers is reaped. Run one reaper for each cluster.";
    checks.push(warning("addresses", `${urls} are different clusters: they have no node in common. ${advice}`));
  }
  return checks.length > 0 ? checks : [ok("addresses", `The ${answers.length} addresses lead to the same cluster.`)];
}

async function nodesAt(url: string, target: Target, timeoutMs: number): Promise<string[]> {
  const endpoint = new Endpoint(url, target);
  const link: Link = { request: async (call, read) => read(await endpoint.send(call, call.timeoutMs)) };
  try {
    const { heardNodes, silentNodes } = await new ClusterApi(link).list({ actions: `${OWN_ACTION}*` }, timeoutMs);
    return [...heardNodes, ...silentNodes].filter((node) => node !== UNNAMED_NODE);
  } finally {
    endpoint.close();
  }
}
