import { ClusterError, type ClusterFault, isOutOfHeap } from "../errors.js";
import { printable } from "../text.js";
import type { Answer } from "./link.js";
import { type Operation, pathOf, refusal } from "./refusals.js";
import type { Target } from "./target.js";
import { answerSaid, wordsOf } from "./words.js";

const EXPECTED: Readonly<Record<Operation, string>> = {
  list: "a task list",
  get: "an answer of the Tasks API",
  cancel: "an answer of the Tasks API",
  stats: "the nodes' thread pools",
};

/** The client keeps only the message of a socket's error, so that is what there is to go by. */
const SOCKET_FAILURES: readonly (readonly [RegExp, ClusterFault, string])[] = [
  [
    /alert (?:certificate required|bad certificate|unknown ca)/i,
    "login",
    'Put a client certificate that it accepts in the secret\'s "cert" and "key".',
  ],
  [
    /altnames/i,
    "certificate",
    "Use a host name that its certificate lists. Through a tunnel or a forwarded port, put that name in ES_TLS_SERVER_NAME.",
  ],
  [/certificate has expired/i, "certificate", "Renew its certificate."],
  [
    /certificate/i,
    "certificate",
    'Its certificate is not trusted: give its CA in the secret\'s "ca", or in ES_CA_FILE.',
  ],
  [/wrong version number|packet length too long/i, "unreachable", "It does not speak TLS: try http:// in the address."],
  [/ENOTFOUND|EAI_AGAIN/, "unreachable", "Check the host name in ES_URL or the secret."],
  [
    /aborted|premature close/i,
    "dropped",
    "The answer was cut short. Check the cluster's health, and any proxy in between.",
  ],
  [
    /ECONNRESET|EPIPE|socket hang up/,
    "dropped",
    "It closed the connection. If it expects TLS, use https:// in the address.",
  ],
];

/** With a proxy, no other host is looked up or connected to. */
const PROXY_FAILURES: readonly (readonly [RegExp, string])[] = [
  [/Bad response: 40[17]/, "Give the proxy's login in REAPER_PROXY_URL, as user:password@ before its host."],
  [/Bad response: 5/, "The proxy could not reach the cluster. Check the address, and that the cluster is up."],
  [/Bad response/, "Have the proxy allow CONNECT to the cluster's host and port."],
  [/ENOTFOUND|EAI_AGAIN|ECONNREFUSED|E(?:HOST|NET)UNREACH/, "Check REAPER_PROXY_URL, and that the proxy is up."],
];

export function connectionFailure(url: string, { message }: Error, target: Target): ClusterError {
  const said = printable(message.replace(/ - Local: .*|; if the root CA.*/, "").trim());
  const ofProxy = target.proxy && PROXY_FAILURES.find(([sign]) => sign.test(message))?.[1];
  if (ofProxy)
    return new ClusterError(
      "unreachable",
      `Cannot reach ${url} through the proxy ${target.proxy.origin}: ${said}. ${ofProxy}`,
    );
  const [, fault, advice] = SOCKET_FAILURES.find(([sign]) => sign.test(message)) ?? [];
  return new ClusterError(
    fault ?? "unreachable",
    `Cannot reach ${url}: ${said}. ${advice ?? "Check the address in ES_URL or the secret, and that the cluster is up."}${proxyAdvice(target)}`,
  );
}

/** What to add to any failure to connect. A network that wants a proxy may reset, drop or intercept the connection. */
export function proxyAdvice({ proxy, usualProxyVariable }: Target): string {
  if (proxy) {
    const trust = proxy.protocol === "https:" ? ", whose own CA goes in NODE_EXTRA_CA_CERTS" : "";
    return ` The fault may also lie with the proxy ${proxy.origin}${trust}.`;
  }
  return usualProxyVariable
    ? ` ${usualProxyVariable} is set, but is not used. If the cluster is reached only through that proxy, put its address in REAPER_PROXY_URL.`
    : "";
}

/** The error for an answer that is not what `operation` should get. */
export function badAnswer(answer: Answer, operation: Operation): ClusterError {
  const { url, status, body } = answer;
  const said = answerSaid(answer);
  const heard = `${url} answered ${status}${said ? ` (${said})` : ""}`;
  const refused = refusal(answer, operation);
  if (refused) return refused;
  if (status === 410 || wordsOf(answer).includes("api_not_available_exception")) {
    return new ClusterError(
      "bad-answer",
      `${url} is a serverless endpoint. It has no Tasks API, so its searches cannot be cancelled.`,
    );
  }
  if (isOutOfHeap(wordsOf(answer)))
    return new ClusterError(
      "overloaded",
      `${heard}. That node is overloaded: it is out of heap, and refuses the reaper too.`,
    );
  if (status === 429 || status >= 500) {
    return new ClusterError(
      // A gateway that gave up does not know whether the cluster acted.
      status === 502 || status === 504 ? "dropped" : "overloaded",
      `${heard}. The cluster, or a proxy before it, is overloaded or down: check its health.`,
    );
  }
  if (status >= 300 && status < 400) {
    return new ClusterError(
      "bad-answer",
      `${heard}, a redirect, which is never followed. Use the cluster's own address, not a login page's or Kibana's.`,
    );
  }
  const shape = body === undefined ? `${printable(answer.contentType ?? "a body", 60)} that is not whole JSON` : "JSON";
  const advice =
    status === 404 || status === 405 || wordsOf(answer).includes("no handler found")
      ? `Nothing there offers ${pathOf(operation)}. Check the path in the address, and that any proxy passes this one on.`
      : "Check that the address, path included, is the cluster's and not a proxy's page or Kibana.";
  return new ClusterError("bad-answer", `${heard} with ${shape}, not ${EXPECTED[operation]}. ${advice}`);
}
