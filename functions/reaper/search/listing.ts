import type { Forest } from "./forest.js";

/** One answer to a request for the running tasks. */
export interface Listing {
  readonly forest: Forest;
  /** Undefined when it was asked of every node. */
  readonly askedNodes?: ReadonlySet<string> | undefined;
  /** Nodes that did not answer, whose tasks are missing. */
  readonly silentNodes: readonly string[];
  /** What the server said of the first of them. */
  readonly silentReason?: string;
  /** Nodes that listed their own share of this request. Empty when the action filter left that out. */
  readonly heardNodes: ReadonlySet<string>;
  /** One for each entry that could not be read: its id, if even that much could be. */
  readonly unreadable: readonly (string | undefined)[];
}

/** The longest that the cluster is told to wait for one node. A node that takes longer is silent. */
export const MAX_NODE_WAIT_MS = 5000;

/** Stands for a node that the server's failure does not name. */
export const UNNAMED_NODE = "(unnamed)";

/** What a listing can say about a node. Only from one that it has `seen` does a missing task mean a task that has ended. */
export function sightOf({ askedNodes, heardNodes, silentNodes }: Listing, node: string): "seen" | "unseen" | "unasked" {
  if (heardNodes.has(node)) return "seen";
  if (silentNodes.includes(node)) return "unseen";
  if (askedNodes) return askedNodes.has(node) ? "unseen" : "unasked";
  // A frozen node is soon dropped from the cluster, and is then neither heard nor named as a failure.
  return heardNodes.size > 0 || silentNodes.includes(UNNAMED_NODE) ? "unseen" : "seen";
}
