import { OTHER, type Sender, UNATTRIBUTED, UNTAGGED } from "../../functions/reaper/index.js";
import type { Dimension } from "./ranking.js";

const NOT_DESCRIBED = "(query unseen)";

/** The row that a group falls into, by each dimension but the node. */
export function keysOf({ caller, rest, fingerprint, indices }: Sender): Record<Exclude<Dimension, "node">, string> {
  const unknown = caller === UNATTRIBUTED ? caller : rest ? OTHER : NOT_DESCRIBED;
  // With no name to go by, what it searches and how are all that tells one sender from another.
  const untagged = [caller, indices, fingerprint ?? unknown].filter(Boolean).join(" ");
  return { caller: caller === UNTAGGED ? untagged : caller, shape: fingerprint ?? unknown, index: indices ?? unknown };
}
