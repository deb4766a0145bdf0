import { setMaxListeners } from "node:events";
import { Agent as HttpAgent } from "node:http";
import { type AgentOptions, Agent as HttpsAgent } from "node:https";
import { isIP } from "node:net";
import { checkServerIdentity } from "node:tls";
import { HttpProxyAgent, HttpsProxyAgent } from "hpagent";
import { AMAZON_DOMAIN } from "../settings/address.js";
import type { Target } from "./target.js";

/** The sockets to one address. `closed` ends those that still wait for the proxy, which the agent does not yet own. */
export function agentFor(url: string, { proxy, serverName, secureContext }: Target, closed: AbortSignal): HttpAgent {
  const isTls = url.startsWith("https:");
  const plain = { keepAlive: true };
  // Said outright, so that not even NODE_TLS_REJECT_UNAUTHORIZED turns verification off.
  const tls: AgentOptions = { ...plain, rejectUnauthorized: true, secureContext, ...expecting(serverName) };
  if (!proxy) return isTls ? new HttpsAgent(tls) : new HttpAgent(plain);
  setMaxListeners(0, closed);
  const hostname = proxy.hostname.replace(/^\[|]$/g, "");
  const proxyRequestOptions = { hostname, rejectUnauthorized: true, signal: closed };
  const through = { proxy, proxyRequestOptions };
  return isTls ? new HttpsProxyAgent({ ...tls, ...through }) : new HttpProxyAgent({ ...plain, ...through });
}

function expecting(name: string | undefined): AgentOptions {
  if (!name) return {};
  // TLS lets a client ask for a name, but not for an IP address.
  return { servername: isIP(name) ? "" : name, checkServerIdentity: (_, cert) => checkServerIdentity(name, cert) };
}

/** The address as the cluster knows it, for the Host header and the signature. A tunnel's port is no part of that. */
export function addressAsKnown(url: string, { serverName, signed }: Target): string {
  const known = new URL(url);
  if (known.protocol !== "https:") return url;
  if (serverName && !isIP(serverName)) known.hostname = serverName;
  else if (!signed || !AMAZON_DOMAIN.test(known.hostname)) return url;
  known.port = "";
  return known.href.replace(/\/$/, "");
}
