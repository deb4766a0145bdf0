import { Agent, request as httpRequest } from "node:http";
import { pipeline } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { listen } from "../fake/serve.js";

/** A loopback proxy for `server` that adds `delayMs` to every request: half on the way there, and half on the way back. */
export async function startSlowProxy(server, delayMs) {
  const agent = new Agent({ keepAlive: true });
  const { url, stop } = await listen(async (request, response) => {
    await sleep(delayMs / 2);
    const forwarded = httpRequest(server.url + request.url, {
      method: request.method,
      headers: request.headers,
      agent,
    });
    forwarded.on("error", () => response.destroy());
    forwarded.on("response", async (answer) => {
      await sleep(delayMs / 2);
      pipeline(answer, response.writeHead(answer.statusCode, answer.headers), () => {});
    });
    pipeline(request, forwarded, () => {});
  });
  return {
    url,
    async stop() {
      await stop();
      agent.destroy();
    },
  };
}
