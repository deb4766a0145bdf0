import { ClusterError, type ClusterFault } from "../errors.js";
import type { ConnectionSettings } from "../settings/index.js";
import type { Warn } from "../warn.js";
import { Endpoint } from "./endpoint.js";
import type { Answer, Call, Link } from "./link.js";
import { findTarget, forgetSecret } from "./target.js";

/** Every address would give the same. */
const CLUSTER_WIDE: readonly ClusterFault[] = ["login", "rights", "too-large"];

/** A mounted file may change some time after the password did, and costs nothing to read. */
const READ_FILES_AGAIN_MS = 1000;
/** A secret that was fetched again and still fails may be mended at any moment, but each fetch is paid for. */
const READ_SECRET_AGAIN_MS = 10_000;

/** The addresses, with the login and the certificates as they were read at one time. */
interface Opening {
  readonly ready: Promise<Endpoint[]>;
  endpoints: Endpoint[];
  requests: number;
  /** When it was opened after a refusal, as long as it has not worked since. */
  unprovedAt?: number | undefined;
}

/**
 * The cluster's addresses, tried in turn. One link serves one invocation and is then closed:
 * a socket kept while the function is frozen may be dead when it wakes.
 */
export class HttpLink implements Link {
  /** What the cluster has answered so far. */
  readonly answered = { requests: 0, bytes: 0 };
  readonly #opened = new Set<Opening>();
  #latest: Opening | undefined;
  #current = 0;
  #isLoginProved = false;

  constructor(
    private readonly settings: ConnectionSettings,
    private readonly warn: Warn,
  ) {}

  async request<T>(call: Call, read: (answer: Answer) => T): Promise<T> {
    const startedAt = performance.now();
    const deadline = startedAt + call.timeoutMs;
    const used = this.#latest ?? this.#open(call.timeoutMs);
    used.requests += 1;
    try {
      const result = await this.#tryInTurn(await used.ready, call, deadline, read);
      used.unprovedAt = undefined;
      return result;
    } catch (error) {
      if (!(error instanceof ClusterError) || error.fault !== "login" || !this.#mayReadAgain(used, startedAt))
        throw error;
      // The password may have been rotated. Requests that were refused together share one fetch.
      if (this.#latest === used || !this.#latest) {
        forgetSecret();
        this.#open(deadline - performance.now()).unprovedAt = performance.now();
      }
      return this.request({ ...call, timeoutMs: deadline - performance.now() }, read);
    } finally {
      used.requests -= 1;
      this.#closeUnused();
    }
  }

  /** Later requests start as a new invocation's would, but at the address that last answered. Those under way finish. */
  renew(): void {
    this.#latest = undefined;
    this.#closeUnused();
  }

  close(): void {
    for (const { endpoints } of this.#opened) for (const endpoint of endpoints) endpoint.close();
  }

  #mayReadAgain({ unprovedAt }: Opening, now: number): boolean {
    const { secretArn, secretFile, loginFile } = this.settings;
    if (!secretArn && !secretFile && !loginFile) return false;
    const waitMs = secretFile || loginFile ? READ_FILES_AGAIN_MS : READ_SECRET_AGAIN_MS;
    return unprovedAt === undefined || now - unprovedAt >= waitMs;
  }

  #open(timeoutMs: number): Opening {
    const ready = findTarget(this.settings, timeoutMs)
      .then((target) => {
        opening.endpoints = target.urls.map((url) => new Endpoint(url, target));
        return opening.endpoints;
      })
      .catch((error) => {
        // A watch tries again, and by then the secret may have been mended.
        forgetSecret();
        if (this.#latest === opening) this.#latest = undefined;
        throw error;
      });
    const opening: Opening = { ready, endpoints: [], requests: 0 };
    this.#opened.add(opening);
    this.#latest = opening;
    return opening;
  }

  #closeUnused(): void {
    for (const opening of this.#opened) {
      if (opening === this.#latest || opening.requests > 0) continue;
      for (const endpoint of opening.endpoints) endpoint.close();
      this.#opened.delete(opening);
    }
  }

  async #tryInTurn<T>(all: Endpoint[], call: Call, deadline: number, read: (answer: Answer) => T): Promise<T> {
    const first = this.#current % all.length;
    const endpoints = [...all.slice(first), ...all.slice(0, first)].slice(0, call.failOver ? undefined : 1);
    const failures: ClusterError[] = [];
    for (const endpoint of endpoints) {
      const leftMs = deadline - performance.now();
      if (leftMs < 1 && failures.length > 0) break;
      // An address that hangs leaves time for the next, yet each gets longer than the cluster waits for a node.
      const shareMs = Math.min(leftMs, Math.max(call.timeoutMs / 4, leftMs / (endpoints.length - failures.length)));
      try {
        const answer = await sendOnLiveSocket(endpoint, call, shareMs);
        this.answered.requests += 1;
        this.answered.bytes += answer.bytes ?? 0;
        if (call.path === "/_tasks") this.#isLoginProved = answer.status === 200;
        const result = read({ ...answer, isLoginProved: this.#isLoginProved });
        if (call.failOver) this.#current = all.indexOf(endpoint);
        for (const { message } of failures) this.warn("An address failed, so the next was used", { error: message });
        return result;
      } catch (error) {
        if (!(error instanceof ClusterError) || CLUSTER_WIDE.includes(error.fault)) throw error;
        failures.push(error);
      }
    }
    throw new ClusterError(failures[0]?.fault ?? "unreachable", failures.map(({ message }) => message).join("\n"));
  }
}

/** The other end may close a kept-alive socket just as we use it. Every request of ours is safe to send again. */
async function sendOnLiveSocket(endpoint: Endpoint, call: Call, timeoutMs: number): Promise<Answer> {
  const deadline = performance.now() + timeoutMs;
  try {
    return await endpoint.send(call, timeoutMs);
  } catch (error) {
    if (!(error instanceof ClusterError) || error.fault !== "dropped") throw error;
    endpoint.dropIdleSockets();
    const leftMs = deadline - performance.now();
    if (leftMs < 1) throw error;
    return { ...(await endpoint.send(call, leftMs)), sentTwice: true };
  }
}
