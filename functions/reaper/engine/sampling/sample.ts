import type { Options } from "../messages.js";
import type { NodeRecord } from "../records/node-record.js";
import type { Paces } from "./pace.js";

/** Whether samples are taken often where there is a queue. Otherwise there are only full listings. */
export function followsOverload({ view, policy }: Options): boolean {
  return !view && policy.overloadRules.length > 0;
}

/** One listing of some nodes, and the reading of their pools that follows it. */
export interface Sample {
  readonly askedAt: number;
  readonly paces: Paces;
  /** The one node that it asks apart. Undefined when it asks prompt nodes, together. */
  readonly apart: NodeRecord | undefined;
  /** It asks every prompt node. */
  readonly isFull: boolean;
  /** False when it only confirms cancels. */
  readonly isJudged: boolean;
  /** Whose pools to read: those of every node that it lists, or of the nodes that are being sampled. */
  readonly pools: "all" | "sampled" | "none";
  /** Its listing has the descriptions. */
  readonly isDetailed: boolean;
  /** The run may end without it, as it only tries a slow node again. */
  readonly isOptional: boolean;
}
