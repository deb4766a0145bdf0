import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import { systemClock as clock, printable, quote, type Warn } from "../../functions/reaper/index.js";
import { UsageError } from "../session.js";
import type { Metrics } from "./metrics.js";
import type { Sight } from "./sight.js";

const LOOPBACK = "127.0.0.1";
const MAX_PORT = 65_535;
const CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: "the port is taken",
  EACCES: "this user has no right to that port",
  EADDRNOTAVAIL: "that is not an address of this machine",
  EAFNOSUPPORT: "this machine has no IPv6",
  ENOTFOUND: "there is no such host",
};

interface Page {
  readonly status: number;
  readonly text: string;
  readonly headers?: Readonly<Record<string, string>>;
}

interface Sources {
  readonly metrics: Metrics;
  readonly sight: Sight;
}

/** `:9464` is refused, since some take it for loopback and Prometheus takes it for every interface. */
export function readAddress(text: string): { host: string | undefined; port: number } {
  const [, bracketed, name, port] = /^(?:(?:\[(.+)\]|([\w.-]+|\*)):)?(\d{1,5})$/.exec(text.trim()) ?? [];
  if (port === undefined || Number(port) > MAX_PORT || (bracketed !== undefined && !isIPv6(bracketed))) {
    throw new UsageError(
      `--listen: ${quote(text)} is not HOST:PORT. Write 9464 or [::1]:9464 for loopback, or *:9464 for every interface.`,
    );
  }
  // With no host, Node takes both IPv4 and IPv6, or IPv4 alone on a machine that has no other.
  return { host: name === "*" ? undefined : (bracketed ?? name ?? LOOPBACK), port: Number(port) };
}

/** Serves the two pages until `close`. */
export async function listen(address: string, sources: Sources, warn: Warn): Promise<{ url: string; close(): void }> {
  const server = createServer(async (request, response) => {
    const { status, text, headers } = await pageFor(request, sources);
    response.writeHead(status, { "content-type": "text/plain; charset=utf-8", ...headers }).end(text);
  });
  await once(server.listen(readAddress(address)), "listening").catch(
    ({ code = "", message }: NodeJS.ErrnoException) => {
      throw new UsageError(`Cannot listen on ${quote(address)}: ${CAUSES[code] ?? printable(message)}.`);
    },
  );
  // Such as too many open files. That is no reason to stop cancelling.
  server.on("error", ({ message }) => warn("The listener could not take a connection", { error: message }));
  const { address: host, port } = server.address() as AddressInfo;
  return {
    url: `http://${isIPv6(host) ? `[${host}]` : host}:${port}`,
    close: () => server.close().closeAllConnections(),
  };
}

async function pageFor({ method, url = "" }: IncomingMessage, { metrics, sight }: Sources): Promise<Page> {
  const [path] = url.split("?");
  if (path !== "/metrics" && path !== "/healthz") return { status: 404, text: "There are /metrics and /healthz.\n" };
  if (method !== "GET" && method !== "HEAD")
    return { status: 405, text: "Use GET.\n", headers: { allow: "GET, HEAD" } };
  if (path === "/metrics")
    return { status: 200, text: await metrics.text(clock.now()), headers: { "content-type": metrics.contentType } };
  const blindness = sight.blindness(clock.now());
  return blindness ? { status: 503, text: `blind: ${blindness}\n` } : { status: 200, text: "ok\n" };
}
