import { closingBracket } from "../brackets.js";
import { type Kind, roleOf } from "./actions.js";
import type { Task } from "./task.js";

/** What a task's description tells of the request behind it. */
export interface Request {
  /** The names as the caller wrote them. Undefined when the description does not show all of them. */
  readonly indices: readonly string[] | undefined;
  /** The JSON source of each search, or the text of an SQL, EQL, ES|QL or PPL query. */
  readonly queries: readonly string[];
  /** The `routing` of each of those searches, if any has one. Only Elasticsearch shows it, from 8.4. */
  readonly routings?: readonly (string | undefined)[];
  /** By the value that stands in for it in `queries`, the length of each list that was too long to read. */
  readonly listLengths?: ReadonlyMap<string, number>;
  /** Whether it opens a scroll or reads a point in time. Undefined when the description does not show that. */
  readonly isExport?: boolean | undefined;
}

const UNKNOWN: Request = { indices: undefined, queries: [] };
const ALL = "_all";
const INDICES = "indices[";
const SOURCE = "source[";
const SCROLL = "scroll[";
const POINT_IN_TIME = '"pit":';
const ROUTING = "], routing[";
/** Index names hold no space, so this cannot occur inside the list. */
const END_OF_INDICES = "], ";

/** What the servers print before the first `indices[`. Anchored, so that words in a query are never taken for it. */
const PREFIX =
  /^(?:|,|requests\[(\d+)]: ,?|async_search\{|\[asynchronous search] :|waitForCompletionTimeout\[[^=]{0,200}request=)indices\[/;

export function readDescription(description: string, kind: Kind): Request {
  switch (kind) {
    case "search":
    case "async":
    case "msearch":
      return readSearches(description, kind === "msearch");
    case "eql": {
      const list = description.startsWith(INDICES) ? readIndices(description, 0) : undefined;
      return list ? { indices: list.names, queries: [description.slice(list.end)] } : readText(description);
    }
    case "sql":
    case "esql":
      return readText(description);
    case "ppl":
      // The id differs with every request, and would give each its own fingerprint.
      return readText(description.replace(/^PPL \[queryId=.*?]:/, "PPL:"));
    case "scroll":
      return UNKNOWN;
  }
}

/** Elasticsearch's async search is a plain `search` but for its description. OpenSearch's has an action of its own. */
export function isAsyncSearch(task: Task): boolean {
  const role = roleOf(task);
  if (role.is !== "request") return false;
  return role.kind === "search"
    ? !!task.description?.startsWith("async_search{")
    : task.action.endsWith("/asynchronous_search");
}

/** The index that a shard task works on. Those of a scroll page or a fetch name only a search context. */
export function indexOfShard({ description = "" }: Task): string | undefined {
  return /^shardId\[\[(\S{1,255})]\[\d+]]/.exec(description)?.[1];
}

function readText(description: string): Request {
  return description.trim() ? { indices: undefined, queries: [description] } : UNKNOWN;
}

function readSearches(description: string, many: boolean): Request {
  const prefix = PREFIX.exec(description);
  if (!prefix) return UNKNOWN;
  const indices = new Set<string>();
  const queries: string[] = [];
  const routings: (string | undefined)[] = [];
  let hidden = false;
  let isExport: boolean | undefined = false;
  let position = prefix[0].length - INDICES.length;
  do {
    const list = readIndices(description, position);
    const source = list && readSource(description, list.end);
    if (!list) return UNKNOWN;
    // A point in time stands for indices that the request does not name.
    if (list.names[0] === ALL && source?.json.includes(POINT_IN_TIME)) hidden = true;
    for (const name of list.names) indices.add(name);
    // What cannot be read to its end may stand for indices that we have not seen.
    if (!source) return many || list.names[0] === ALL ? UNKNOWN : { indices: [...indices], queries };
    // OpenSearch prints an error in place of a source that it cannot write out.
    if (source.isExport) isExport = true;
    else if (source.json.startsWith("<")) isExport ||= undefined;
    queries.push(source.json);
    routings.push(readRouting(description, source.end));
    position = many ? description.indexOf(INDICES, source.end) : -1;
  } while (position >= 0);
  const announced = prefix[1];
  if (announced !== undefined && Number(announced) !== queries.length) return UNKNOWN;
  return { indices: hidden ? undefined : [...indices], queries, isExport, ...(routings.some(Boolean) && { routings }) };
}

/** A routing value is printed unescaped, so its end is the bracket before whatever the server prints next. */
function readRouting(description: string, endOfSource: number): string | undefined {
  if (!description.startsWith(ROUTING, endOfSource)) return undefined;
  const rest = description.slice(endOfSource + ROUTING.length);
  const end = rest.search(/](?:, preference\[|(?:,| \| )?indices\[|}?$)|indices\[/);
  return end < 0 ? rest : rest.slice(0, end);
}

function readIndices(description: string, start: number): { names: string[]; end: number } | undefined {
  const end = description.indexOf(END_OF_INDICES, start);
  if (end < 0) return undefined;
  const names = description
    .slice(start + INDICES.length, end)
    .split(",")
    .map((name) => name.trim())
    // An exclusion such as `-logs-old` only narrows the names before it.
    .filter((name) => name !== "" && !name.startsWith("-"));
  return { names: names.length > 0 ? names : [ALL], end: end + END_OF_INDICES.length };
}

function readSource(description: string, from: number): { json: string; end: number; isExport: boolean } | undefined {
  const marker = description.indexOf(SOURCE, from);
  if (marker < 0) return undefined;
  const start = marker + SOURCE.length;
  const end = closingBracket(description, start - 1);
  if (end < 0) return undefined;
  const json = description.slice(start, end);
  return { json, end, isExport: description.slice(from, marker).includes(SCROLL) || readsPointInTime(json) };
}

function readsPointInTime(json: string): boolean {
  if (!json.includes(POINT_IN_TIME)) return false;
  let isFound = false;
  closingBracket(json, 0, (at, depth) => {
    // Deeper in the source, `pit` is the name of somebody's field.
    isFound ||= depth === 1 && json.startsWith(POINT_IN_TIME, at);
  });
  return isFound;
}
