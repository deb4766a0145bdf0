import type { IncomingHttpHeaders } from "node:http";

/** Takes the entries of a long task list as they arrive. */
export interface Collector {
  add(entries: readonly unknown[]): void;
}

/** The headers that prove who sends a request. */
export type Authorize = (url: URL, method: string) => Promise<Record<string, string>>;

export interface Call {
  readonly method: "GET" | "POST";
  /** Already percent-encoded. */
  readonly path: string;
  readonly query?: Readonly<Record<string, string>>;
  /** For all tries together. */
  readonly timeoutMs: number;
  /** On a failure, go on to the cluster's next address, and stay there. */
  readonly failOver?: boolean;
  /** Called for each try. Without it, the whole answer is in `body`. */
  readonly newCollector?: () => Collector;
}

export interface Answer {
  /** The connection broke under a first try, which may still have reached the server. */
  readonly sentTwice?: boolean;
  readonly url: string;
  readonly status: number;
  /** At this address alone, without the time lost on others. */
  readonly tookMs: number;
  /** Of its body. */
  readonly bytes?: number;
  readonly contentType: string | undefined;
  readonly headers?: IncomingHttpHeaders;
  /** Undefined when it is not JSON. */
  readonly body: unknown;
  /** The body as it came, if it is short. Print it only through `words.ts`. */
  readonly text?: string | undefined;
  /** Holds the part of a long task list that was read as it arrived, and is missing from `body`. */
  readonly collector: Collector | undefined;
  /** The request was signed with SigV4. */
  readonly signed: boolean;
  /** In the request's Host header, if that had one. */
  readonly port?: string;
  /** The latest listing was let in with this request's login. */
  readonly isLoginProved?: boolean;
  /** The request's credentials, which the answer may echo. */
  readonly secrets: readonly string[];
}

/** A way to the cluster. Its failures are `ReaperError`s. */
export interface Link {
  /** `read` throws a `ClusterError` for an answer that it cannot use. */
  request<T>(call: Call, read: (answer: Answer) => T): Promise<T>;
}
