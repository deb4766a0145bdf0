// The least that any reaper would have to do.
import { once } from "node:events";
import { get } from "node:http";

export async function handler() {
  const [response] = await once(get(`${process.env.ES_URL}/_tasks`, { agent: false }), "response");
  return JSON.parse(Buffer.concat(await response.toArray()).toString()).tasks.length;
}
