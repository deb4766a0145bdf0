import type { Forest } from "./forest.js";

/** One answer to a request for the running tasks. */
export interface Listing {
  readonly forest: Forest;
  /** Nodes that did not answer, whose tasks are missing. */
  readonly silentNodes: readonly string[];
  /** What the server said of the first of them. */
  readonly silentReason?: string;
  /** Nodes that listed their own share of this request. Empty when the action filter left that out. */
  readonly heardNodes: ReadonlySet<string>;
  /** One for each entry that could not be read: its id, if even that much could be. */
  readonly unreadable: readonly (string | undefined)[];
}

/** Stands for a node that the server's failure does not name. */
export const UNNAMED_NODE = "(unnamed)";
