import type { Task } from "./task.js";

export const KINDS = ["search", "scroll", "msearch", "async", "sql", "eql", "esql", "ppl"] as const;
export type Kind = (typeof KINDS)[number];

/** The kinds whose description alone shows whether they open a scroll or read a point in time. */
export const MAY_EXPORT: readonly Kind[] = ["search", "msearch", "async"];

export type Role =
  /** What a caller sent. */
  | { readonly is: "request"; readonly kind: Kind }
  /** Work that a request handed out, such as one shard's query. */
  | { readonly is: "part"; readonly kind: Kind }
  | { readonly is: "job" }
  | { readonly is: "other" };

const READ = "indices:data/read/";
const PROXY = "internal:transport/proxy/";
const ESQL_GROUP = "esql_compute_group";
const PPL = "cluster:admin/opensearch/ppl";

const REQUESTS: ReadonlyMap<string, Kind> = new Map([
  [`${READ}search`, "search"],
  [`${READ}search/template`, "search"],
  // OpenSearch 3. Its shard tasks have the usual names.
  [`${READ}search/stream`, "search"],
  [`${READ}scroll`, "scroll"],
  [`${READ}msearch`, "msearch"],
  [`${READ}msearch/template`, "msearch"],
  [`${READ}async_search/submit`, "async"],
  [`${READ}opendistro/asynchronous_search`, "async"],
  [`${READ}sql`, "sql"],
  [`${READ}sql[a]`, "sql"],
  [`${READ}eql`, "eql"],
  [`${READ}eql[a]`, "eql"],
  [`${READ}esql`, "esql"],
  [`${READ}esql[a]`, "esql"],
  [PPL, "ppl"],
]);

const SHARD_TASK = /^indices:data\/read\/search\[(?:phase\/|can_match]|query])/;
const ESQL_PART = /^indices:data\/read\/esql\/(?!async)/;
const JOB = /^indices:data\/write\/(?:reindex|update\/byquery|delete\/byquery)|\[c]$|^policy_execution$/;

/** The listing's action filter. Jobs are in it so that their searches need no look-up to be spared. */
export const LISTED_ACTIONS: readonly string[] = [
  `${READ}*`,
  `${PROXY}${READ}*`,
  ESQL_GROUP,
  PPL,
  "indices:data/write/reindex*",
  "indices:data/write/*/byquery*",
  "policy_execution",
];

/** Only what is named here counts as a search, so an action that a later server adds is left alone. */
function roleOfAction(action: string): Role {
  const kind = REQUESTS.get(action);
  if (kind) return { is: "request", kind };
  if (JOB.test(action)) return { is: "job" };
  if (SHARD_TASK.test(action)) return { is: "part", kind: action.includes("scroll") ? "scroll" : "search" };
  if (ESQL_PART.test(action) || action === ESQL_GROUP) return { is: "part", kind: "esql" };
  if (action.startsWith(PROXY + READ)) {
    const proxied = roleOfAction(action.slice(PROXY.length));
    if ("kind" in proxied) return { is: "part", kind: proxied.kind };
  }
  return { is: "other" };
}

/** A cluster runs a few dozen actions, and a listing repeats them many thousands of times. */
const roles = new Map<string, Role>();
const MAX_REMEMBERED_ROLES = 1000;

export function roleOf(task: Task): Role {
  if (task.persistent) return { is: "job" };
  let role = roles.get(task.action);
  if (!role) {
    role = roleOfAction(task.action);
    if (roles.size < MAX_REMEMBERED_ROLES) roles.set(task.action, role);
  }
  // Under `esql/` there are also polls and editors' helpers, which a caller sends itself.
  return role.is === "part" && role.kind === "esql" && task.parentId === undefined ? { is: "other" } : role;
}

export function isSearchWork(task: Task): boolean {
  return "kind" in roleOf(task);
}

/** Whether its description names its index. */
export function isShardQuery({ action }: Task): boolean {
  return action === `${READ}search[phase/query]` || action === `${READ}search[phase/dfs]`;
}

/** On some servers these cannot be cancelled, and the searches that they start are top tasks of their own. */
export function isWrapper(task: Task): boolean {
  return !task.cancellable && /^indices:data\/read\/(?:msearch|search\/template|sql)|\/ppl$/.test(task.action);
}

export function isShardFetch({ action }: Task): boolean {
  return action.startsWith("indices:data/read/search[phase/fetch");
}
