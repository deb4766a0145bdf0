import { once } from "node:events";
import { expect, it } from "vitest";
import { Endpoint } from "../../functions/reaper/connection/endpoint.js";
import { addressAsKnown } from "../../functions/reaper/connection/route.js";
import { forThisTest } from "../fake/fixtures.js";
import { listen } from "../fake/serve.js";

const DOMAIN = "https://vpc-logs.eu-west-1.es.amazonaws.com";

it.each([
  [`${DOMAIN}:9200`, { signed: true }, DOMAIN],
  [`${DOMAIN}:9200`, {}, `${DOMAIN}:9200`],
  ["https://gateway.example:8443", { signed: true }, "https://gateway.example:8443"],
  ["https://localhost:9200/es", { serverName: "search.example" }, "https://search.example/es"],
  ["https://localhost:9200", { serverName: "192.0.2.1" }, "https://localhost:9200"],
])("knows %s, with %j, as %s", (url, target, known) => {
  expect(addressAsKnown(url, target)).toBe(known);
});

it("gives up on a proxy that never answers, and leaves no socket open", async () => {
  const { url, server } = await forThisTest(listen(() => {}));
  const asked = once(server, "connect");
  const endpoint = new Endpoint(url, { proxy: new URL(url), authorize: async () => ({}) });
  await expect(endpoint.send({ method: "GET", path: "/" }, 50)).rejects.toThrow(/no whole answer.*the proxy/);
  const [, socket] = await asked;
  const ended = once(socket.resume(), "end");
  endpoint.close();
  await ended;
  socket.destroy();
});
