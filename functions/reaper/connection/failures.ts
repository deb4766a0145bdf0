import { ClusterError, type ClusterFault } from "../errors.js";
import { isObject } from "../json.js";
import { printable } from "../text.js";
import type { Answer } from "./link.js";

export type Operation = "list" | "get" | "cancel" | "stats";

/** What each request needs: Elasticsearch's named privilege, the action itself, and the IAM action. */
const RIGHTS: Readonly<Record<Operation, { privilege: string; action: string; iam: string }>> = {
  list: { privilege: '"monitor"', action: "cluster:monitor/tasks/lists", iam: "es:ESHttpGet" },
  get: { privilege: '"monitor"', action: "cluster:monitor/task/get", iam: "es:ESHttpGet" },
  stats: { privilege: '"monitor"', action: "cluster:monitor/nodes/stats", iam: "es:ESHttpGet" },
  cancel: {
    privilege: '"cancel_task" ("manage" before Elasticsearch 7.12)',
    action: "cluster:admin/tasks/cancel",
    iam: "es:ESHttpPost",
  },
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
  const said = serverSaid(isObject(body) ? body.error : undefined, answer);
  const heard = `${url} answered ${status}${said ? ` (${said})` : ""}`;
  // The server's words for 401 and 403 are left out: they name the user, and AWS's quote the signed request.
  if (status === 401) {
    return new ClusterError(
      "login",
      `${url} refused the login (401). Check the credentials in the secret, or ES_USERNAME and ES_PASSWORD, or ES_API_KEY.`,
    );
  }
  if (status === 403) return missingRight(answer, operation);
  if (status === 410 || said.includes("api_not_available_exception")) {
    return new ClusterError(
      "bad-answer",
      `${url} is a serverless endpoint. It has no Tasks API, so its searches cannot be cancelled.`,
    );
  }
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
  const expected =
    operation === "list"
      ? "a task list"
      : operation === "stats"
        ? "the nodes' thread pools"
        : "an answer of the Tasks API";
  return new ClusterError(
    "bad-answer",
    `${heard} with ${shape}, not ${expected}. Check that the address, path included, is the cluster's and not a proxy's page or Kibana.`,
  );
}

export function missingRight({ url, signed }: Answer, operation: Operation): ClusterError {
  const { privilege, action, iam } = RIGHTS[operation];
  const onAws = signed
    ? ` Also allow ${iam} in IAM and in the domain's access policy, and map the role if fine-grained access control is on.`
    : "";
  return new ClusterError(
    "rights",
    `${url} refused the right to ${operation === "stats" ? "read the thread pools, which overload limits need" : `${operation} tasks`} (403). Give the reaper's role the cluster privilege ${privilege}, or just ${action}.${onAws}`,
  );
}

/** A server's error as one short line, without the credentials that a proxy may have echoed into it. */
export function serverSaid(error: unknown, { secrets }: Answer): string {
  const parts = isObject(error) ? [error.type, error.reason] : [error];
  const text = parts.filter((part) => typeof part === "string").join(": ");
  return printable(secrets.reduce((hidden, secret) => hidden.replaceAll(secret, "[hidden]"), text));
}
