import { ClusterError, type ClusterFault } from "../errors.js";
import { isObject } from "../json.js";
import type { Answer } from "./link.js";
import { answerSaid, isPage, wordsOf } from "./words.js";

export type Operation = "list" | "get" | "cancel" | "stats";

/** What each request needs: Elasticsearch's named privilege, the action itself, and the IAM action. */
const RIGHTS: Readonly<Record<Operation, { privilege: string; action: string; iam: string }>> = {
  list: { privilege: '"monitor"', action: "cluster:monitor/tasks/lists", iam: "es:ESHttpGet" },
  get: { privilege: '"monitor"', action: "cluster:monitor/task/get", iam: "es:ESHttpGet" },
  stats: { privilege: '"monitor"', action: "cluster:monitor/nodes/stats", iam: "es:ESHttpGet" },
  cancel: {
    privilege: '"cancel_task" ("manage" before Elasticsearch 7.13)',
    action: "cluster:admin/tasks/cancel",
    iam: "es:ESHttpPost",
  },
};

export function pathOf(operation: Operation): string {
  return {
    list: "GET /_tasks",
    get: "GET /_tasks/<id>",
    cancel: "POST /_tasks/<id>/_cancel",
    stats: "GET /_nodes/stats",
  }[operation];
}

/** A secret may be shared, so keys that the reaper does not know are no error until a login is missed. */
const NO_LOGIN =
  'Check the credentials: none were sent. On the command line, set ES_USERNAME and ES_PASSWORD, or ES_API_KEY. In a secret, use the keys "username" and "password", or "apiKey", or "token": it ignores others, such as "user" and "pass".';

/** What went wrong, as it follows the address, and what to do about it. */
type Cause = readonly [fault: ClusterFault, what: string, advice: string];

/** The error for an answer that turns the request away. Undefined for any other answer. */
export function refusal(answer: Answer, operation: Operation): ClusterError | undefined {
  if (![401, 403, 407].includes(answer.status)) return undefined;
  return explain(answer, answer.status, causeOnAws(answer, operation) ?? causeElsewhere(answer, operation));
}

/** For a refusal that the nodes give inside an answer of 200. */
export function missingRight(answer: Answer, operation: Operation): ClusterError {
  return explain(answer, 403, lackOfPrivilege(answer, operation));
}

function explain(answer: Answer, status: number, [fault, what, advice]: Cause): ClusterError {
  const said = answerSaid(answer);
  return new ClusterError(fault, `${answer.url} ${what} (${status}). ${advice}${said ? ` It said: ${said}` : ""}`);
}

/** AWS gives all of these the same two statuses, so its words are all that there is to go by. */
function causeOnAws(answer: Answer, operation: Operation): Cause | undefined {
  const says = (sign: RegExp): boolean => sign.test(wordsOf(answer));
  const badSignature = (advice: string): Cause => ["login", "refused the request's signature", advice];
  if (says(/User: anonymous|Missing Authentication Token|Authorization header requires|key=value pair/)) {
    return [
      "login",
      "refused an unsigned request",
      answer.signed
        ? "ES_AWS_SIGV4 is on, so a proxy in between drops the Authorization header. Use the domain's own address."
        : "Set ES_AWS_SIGV4=true and give no other credentials, or let the domain's access policy admit unsigned requests from here.",
    ];
  }
  if (says(/signature we calculated does not match/))
    return badSignature(
      `${answer.port ? `It covers the port ${answer.port}. If that is a tunnel's, use https:// and put the domain's own host name in ES_TLS_SERVER_NAME. ` : ""}Check the AWS secret key, and that no proxy changes the host, the path or the query.`,
    );
  if (says(/scoped to a valid region/))
    return badSignature(
      "It is for another region. Use the domain's own address, or set ES_AWS_REGION to the domain's region.",
    );
  if (says(/scoped to correct service/))
    return badSignature("The address belongs to another AWS service. Use the domain's own address.");
  if (says(/Signature (?:expired|not yet current)/))
    return badSignature("This machine's clock is wrong. Set it right.");
  if (says(/security token included in the request is/))
    return ["login", "refused the AWS credentials", "They have expired or are not valid. Log in to AWS again."];
  if (says(/Your request: .{0,2000} is not allowed/)) {
    return [
      faultOfPath(operation),
      "does not offer this path",
      `Amazon OpenSearch Service passes on only some paths, whatever the rights. Check that the address has no path, such as /_dashboards, and that the domain's version offers ${pathOf(operation)}.`,
    ];
  }
  if (says(/is not authorized to perform/)) return ["rights", refusedRight(operation), `${allowInIam(operation)}.`];
  return undefined;
}

function causeElsewhere(answer: Answer, operation: Operation): Cause {
  const { status, body, signed } = answer;
  const error = isObject(body) && isObject(body.error) ? body.error : undefined;
  if (status === 401 && answer.isLoginProved && !isAnonymous(answer)) {
    // Still a fault of the login, so that one which was rotated this moment is read again.
    return [
      "login",
      refusedRight(operation),
      `The same login has just listed tasks. Unless it has changed since, allow it ${pathOf(operation)} (${RIGHTS[operation].action}) in the proxy or the security plugin.`,
    ];
  }
  if (status === 401) {
    // OpenSearch's own 401 is plain text, so only a web page shows that a proxy spoke.
    const what = isPage(answer) ? "is behind a proxy that refused the login" : "refused the login";
    return [
      "login",
      what,
      signed
        ? "It did not take the signature for a login. Map the role in fine-grained access control, or unset ES_AWS_SIGV4 and give a password."
        : isAnonymous(answer)
          ? NO_LOGIN
          : "Check the credentials in the secret, or ES_USERNAME and ES_PASSWORD, or ES_API_KEY.",
    ];
  }
  if (error?.type === "cluster_block_exception")
    return ["bad-answer", "has a block on the cluster", "No right is missing. Lift the block."];
  if (error) return lackOfPrivilege(answer, operation);
  const onAws = signed ? ` If that is AWS itself: ${allowInIam(operation)}.` : "";
  return [
    faultOfPath(operation),
    "is behind a proxy that refused the request",
    `The answer is not the cluster's own. Let ${pathOf(operation)} through the proxy, gateway or firewall, from the reaper's address.${onAws}`,
  ];
}

/** A listing may do better at the next address. Once it has come through, a closed path is as final as a missing right. */
function faultOfPath(operation: Operation): ClusterFault {
  return operation === "list" ? "bad-answer" : "rights";
}

function isAnonymous({ signed, secrets }: Answer): boolean {
  return !signed && secrets.length === 0;
}

function lackOfPrivilege(answer: Answer, operation: Operation): Cause {
  const { privilege, action } = RIGHTS[operation];
  // IAM has already let the request in, or the cluster could not have answered.
  const onAws = answer.signed ? " Map the IAM role to that role in fine-grained access control." : "";
  // A cluster that admits anonymous requests refuses the right, and not the login.
  const noLogin = isAnonymous(answer) && /anonymous/i.test(wordsOf(answer)) ? ` ${NO_LOGIN}` : "";
  const grant = hasSecurityPlugin(answer)
    ? `Add "${action}${operation === "get" ? "" : "*"}" to the cluster_permissions of the reaper's role.`
    : `Give the reaper's role the cluster privilege ${privilege}, or just ${action}.`;
  return ["rights", refusedRight(operation), `${grant}${onAws}${noLogin}`];
}

/** OpenSearch's, or Open Distro's. It has none of Elasticsearch's named privileges. */
function hasSecurityPlugin({ signed, headers, text = "" }: Answer): boolean {
  return signed || headers?.["x-opensearch-version"] !== undefined || text.includes("no permissions for [");
}

function refusedRight(operation: Operation): string {
  return `refused the right to ${operation === "stats" ? "read the thread pools, which overload limits need" : `${operation} tasks`}`;
}

function allowInIam(operation: Operation): string {
  return `Allow ${RIGHTS[operation].iam} for ${pathOf(operation)} in IAM and in the domain's access policy`;
}
