import type { Agent, IncomingMessage } from "node:http";
import { addAbortSignal } from "node:stream";
import { Client, HttpConnection, Transport } from "@elastic/elasticsearch";
import { asError, ClusterError, ReaperError } from "../errors.js";
import { formatDuration } from "../text.js";
import { BodyParser } from "./body.js";
import { withDeadline } from "./deadline.js";
import { connectionFailure, proxyAdvice } from "./failures.js";
import type { Answer, Call, Collector } from "./link.js";
import { makeRoomForListing } from "./memory.js";
import { addressAsKnown, agentFor } from "./route.js";
import type { Target } from "./target.js";
import { secretsOfSignature } from "./words.js";

export const OWN_TAG = "search-reaper";

/** The stock transport accepts only Elasticsearch 7.14 or later, and asks for media types that only version 9 has. */
class AnyServerTransport extends Transport {
  constructor(options: ConstructorParameters<typeof Transport>[0]) {
    super({ ...options, productCheck: undefined, vendoredHeaders: { accept: "application/json" } });
  }
}

/** One address of the cluster. Follows no redirect and repeats no request. */
export class Endpoint {
  readonly #agent: Agent;
  readonly #closing = new AbortController();
  readonly #knownAs: string;
  readonly #client: Client;
  /** The latest listing's share of the largest answer that is accepted. */
  #listingShare = 0;

  constructor(
    readonly url: string,
    private readonly target: Target,
  ) {
    this.#agent = agentFor(url, target, this.#closing.signal);
    this.#knownAs = addressAsKnown(url, target);
    this.#client = new Client({
      node: url,
      Transport: AnyServerTransport,
      Connection: HttpConnection,
      agent: () => this.#agent,
      maxRetries: 0,
      enableMetaHeader: false,
    });
  }

  send({ method, path, query = {}, newCollector }: Call, timeoutMs: number): Promise<Answer> {
    if (newCollector) makeRoomForListing(this.#listingShare);
    const querystring = Object.entries(query)
      .map(([name, value]) => `${name}=${encode(value)}`)
      .join("&");
    const late = (): Error =>
      new ClusterError(
        "timeout",
        `${this.url} gave no whole answer within ${formatDuration(timeoutMs)}. Check that the cluster is up, and that no firewall or security group drops the connection.${proxyAdvice(this.target)}`,
      );
    return withDeadline(timeoutMs, late, async (signal) => {
      const asKnown = new URL(`${this.#knownAs}${path}?${querystring}`);
      const headers = { host: asKnown.host, ...(await this.target.authorize(asKnown, method)) };
      const sentAt = performance.now();
      try {
        // As a stream, because the client stops heeding the signal once the headers are in.
        const { body } = await this.#client.transport.request<IncomingMessage>(
          { method, path, querystring },
          { headers, opaqueId: OWN_TAG, signal, asStream: true, meta: true },
        );
        return {
          ...(await this.#read(addAbortSignal(signal, body), newCollector?.())),
          port: asKnown.port,
          secrets: [...this.target.secrets, ...secretsOfSignature(headers)],
          tookMs: performance.now() - sentAt,
        };
      } catch (error) {
        throw error instanceof ReaperError ? error : connectionFailure(this.url, asError(error), this.target);
      }
    });
  }

  dropIdleSockets(): void {
    for (const socket of Object.values(this.#agent.freeSockets).flat()) socket?.destroy();
  }

  close(): void {
    this.#closing.abort();
    this.#agent.destroy();
  }

  async #read(
    response: IncomingMessage,
    collector: Collector | undefined,
  ): Promise<Omit<Answer, "tookMs" | "secrets">> {
    const { maxResponseBytes } = this.target;
    const refuseOver = (bytes: number): void => {
      if (!(bytes > maxResponseBytes)) return;
      response.destroy();
      throw new ClusterError(
        "too-large",
        `The answer from ${this.url} is over ${maxResponseBytes / 2 ** 20} MB, and was refused. The cluster has more search tasks than one pass can read: stop the flood at its source, or give the function more memory, which raises this limit.`,
      );
    };
    refuseOver(Number(response.headers["content-length"]));
    const parser = new BodyParser(collector && ((batch) => collector.add(batch)));
    let bytes = 0;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      bytes += chunk.length;
      refuseOver(bytes);
      parser.write(chunk);
    }
    if (collector) this.#listingShare = bytes / maxResponseBytes;
    return {
      url: this.url,
      status: response.statusCode ?? 0,
      bytes,
      contentType: response.headers["content-type"],
      headers: response.headers,
      signed: this.target.signed,
      text: parser.shortText(),
      body: parser.end(),
      collector,
    };
  }
}

/** Strict RFC 3986, so that the bytes sent are the bytes that SigV4 signs, `*` included. */
function encode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
