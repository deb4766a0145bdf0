import { ClusterError, type ClusterFault, isOutOfHeap } from "../errors.js";
import { printable } from "../text.js";
import type { Answer } from "./link.js";
import { type Operation, pathOf, refusal } from "./refusals.js";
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
  [/altnames/i, "certificate", "Use a host name that its certificate lists."],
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

export function connectionFailure(url: string, { message }: Error): ClusterError {
  const [, fault, advice] = SOCKET_FAILURES.find(([sign]) => sign.test(message)) ?? [];
  return new ClusterError(
    fault ?? "unreachable",
    `Cannot reach ${url}: ${printable(message.replace(/ - Local: .*|; if the root CA.*/, "").trim())}. ${advice ?? "Check the address in ES_URL or the secret, and that the cluster is up."}`,
  );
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
    return new ClusterError("overloaded", `${heard}. That node is out of heap, and refuses the reaper too.`);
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
