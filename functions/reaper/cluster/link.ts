import type { Entries } from "./entries.js";

export interface Call {
  readonly method: "GET" | "POST";
  /** Already percent-encoded. */
  readonly path: string;
  readonly query?: Readonly<Record<string, string>>;
  /** For all tries together. */
  readonly timeoutMs: number;
  /** On a failure, go on to the cluster's next address, and stay there. */
  readonly failOver?: boolean;
}

export interface Answer {
  readonly url: string;
  readonly status: number;
  /** At this address alone, without the time lost on others. */
  readonly tookMs: number;
  readonly contentType: string | undefined;
  /** Undefined when it is not JSON. */
  readonly body: unknown;
  /** The part of a long task list that was read as it arrived, and is missing from `body`. */
  readonly entries: Entries;
  /** The request was signed with SigV4. */
  readonly signed: boolean;
  /** The request's credentials, which the answer may echo. */
  readonly secrets: readonly string[];
}

/** A way to the cluster. Its failures are `ReaperError`s. */
export interface Link {
  /** `read` throws a `ClusterError` for an answer that it cannot use. */
  request<T>(call: Call, read: (answer: Answer) => T): Promise<T>;
}
