/** One entry of the Tasks API. */
export interface Task {
  /** `node:number`. */
  readonly id: string;
  readonly node: string;
  readonly number: number;
  readonly action: string;
  readonly parentId: string | undefined;
  readonly persistent: boolean;
  /** Epoch milliseconds, by the node's clock. */
  readonly startMs: number | undefined;
  readonly runningMs: number;
  readonly cancellable: boolean;
  /** Undefined on servers that do not say: Elasticsearch before 7.14, OpenSearch 1. */
  readonly cancelled: boolean | undefined;
  /** The `X-Opaque-Id` header. */
  readonly opaqueId: string | undefined;
  /** Only in a detailed answer. */
  readonly description: string | undefined;
}

export type CancelAnswer = "accepted" | "already-cancelled" | "gone" | "not-cancellable";

/** With an empty id, `unset` or `node:-1`, the server cancels every task in the cluster. Nothing else may pass. */
export function isTaskId(id: string): boolean {
  return /^[A-Za-z0-9_-]+:[0-9]+$/.test(id);
}

export function nodeOf(taskId: string): string {
  return taskId.slice(0, taskId.indexOf(":"));
}

export function numberOf(taskId: string): number {
  return Number(taskId.slice(taskId.indexOf(":") + 1));
}
