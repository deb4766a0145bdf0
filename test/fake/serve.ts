import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { setTimeout as sleep } from "node:timers/promises";

/** Serves `listener` on a loopback port. */
export async function listen(listener, tls) {
  const server = (tls ? createTlsServer(tls, listener) : createServer(listener)).listen(0, "127.0.0.1");
  await once(server, "listening");
  return {
    url: `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}`,
    server,
    async stop() {
      server.closeAllConnections();
      await once(server.close(), "close");
    },
  };
}

/** A request listener that answers for a fake cluster. */
export function answerFor(cluster, latencyMs = 0) {
  return async (request, response) => {
    const reply = cluster.handle(request.method, request.url);
    if (reply === "hang") return;
    if (latencyMs || reply.delayMs) await sleep(latencyMs + (reply.delayMs ?? 0));
    sendJson(response, reply.status, reply.body);
  };
}

export function sendJson(response, status, body) {
  response.writeHead(status, { "content-type": "application/json; charset=UTF-8" }).end(JSON.stringify(body));
}
