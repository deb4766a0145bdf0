import { request as http } from "node:http";
import { request as https } from "node:https";

/** One request on a connection of its own, which stays open until the answer: closing it would cancel a search. */
export function send(url, { method = "GET", body, headers = {}, ca, signal } = {}) {
  const payload = typeof body === "object" ? JSON.stringify(body) : body;
  const content =
    payload === undefined ? {} : { "content-type": "application/json", "content-length": Buffer.byteLength(payload) };
  return new Promise((resolve, reject) => {
    const options = { method, headers: { ...content, ...headers }, ca, signal, agent: false };
    (url.startsWith("https:") ? https : http)(url, options, (response) => {
      response
        .toArray()
        .then((chunks) => {
          const text = Buffer.concat(chunks).toString();
          resolve({ status: response.statusCode, text, body: /^[[{]/.test(text) ? JSON.parse(text) : undefined });
        })
        .catch(reject);
    })
      .on("error", reject)
      .end(payload);
  });
}
