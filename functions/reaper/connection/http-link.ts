import { ClusterError, type ClusterFault } from "../errors.js";
import type { ConnectionSettings } from "../settings/index.js";
import type { Warn } from "../warn.js";
import { Endpoint } from "./endpoint.js";
import type { Answer, Call, Link } from "./link.js";
import { findTarget, forgetSecret } from "./target.js";

/** Every address would give the same. */
const CLUSTER_WIDE: readonly ClusterFault[] = ["login", "rights", "too-large"];

/**
 * The cluster's addresses, tried in turn. One link serves one invocation and is then closed:
 * a socket kept while the function is frozen may be dead when it wakes.
 */
export class HttpLink implements Link {
  readonly #opened: Endpoint[] = [];
  #endpoints: Promise<Endpoint[]> | undefined;
  #refetched: { readonly endpoints: Promise<Endpoint[]>; proved: boolean } | undefined;
  #current = 0;

  constructor(
    private readonly settings: ConnectionSettings,
    private readonly warn: Warn,
  ) {}

  async request<T>(call: Call, read: (answer: Answer) => T): Promise<T> {
    const deadline = performance.now() + call.timeoutMs;
    this.#endpoints ??= this.#open(call.timeoutMs);
    const used = this.#endpoints;
    try {
      const result = await this.#tryInTurn(await used, call, deadline, read);
      if (this.#refetched?.endpoints === used) this.#refetched.proved = true;
      return result;
    } catch (error) {
      const refused = error instanceof ClusterError && error.fault === "login";
      // Credentials that were fetched again and have never worked are not fetched a third time.
      const spent = this.#refetched?.endpoints === used && !this.#refetched.proved;
      if (!refused || spent || !this.settings.secretArn) throw error;
      // The password may have been rotated. Requests that were refused together share one fetch.
      if (this.#endpoints === used || !this.#endpoints) {
        forgetSecret();
        this.#endpoints = this.#open(deadline - performance.now());
        this.#refetched = { endpoints: this.#endpoints, proved: false };
      }
      return this.request({ ...call, timeoutMs: deadline - performance.now() }, read);
    }
  }

  close(): void {
    for (const endpoint of this.#opened) endpoint.close();
  }

  async #open(timeoutMs: number): Promise<Endpoint[]> {
    try {
      const target = await findTarget(this.settings, timeoutMs);
      const endpoints = target.urls.map((url) => new Endpoint(url, target));
      this.#opened.push(...endpoints);
      return endpoints;
    } catch (error) {
      // A watch tries again, and by then the secret may have been mended.
      forgetSecret();
      this.#endpoints = undefined;
      throw error;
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
        const result = read(await sendOnLiveSocket(endpoint, call, shareMs));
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
