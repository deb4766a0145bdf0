import { isUtf8 } from "node:buffer";
import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import {
  decodeText,
  Entries,
  isObject,
  isTaskId,
  type JsonObject,
  type Listing,
  printable,
  readDescription,
  readListing,
  roleOf,
  type Task,
  type Warn,
} from "../functions/reaper/index.js";
import { readSavedJson } from "./saved-json.js";
import { UsageError, warnOnTerminal } from "./session.js";

const HOW = "Save the whole answer of GET _tasks?detailed.";
const NUMBER_FIELDS = ["id", "running_time_in_nanos"];
const NEEDED_FIELDS = ["node", "action", ...NUMBER_FIELDS];
const DEEPER = "With ConvertTo-Json, add -Depth 20.";
/** What PowerShell writes in place of an object that lies deeper than it was told to go. */
const TOO_DEEP =
  /"(?:nodes|tasks?|children|headers|[\w-]{22}|[\w-]+:\d+)"\s*:\s*\[?\s*"(?:@\{|System\.(?:Collections|Management|Object))/;
const SEVERAL = "holds several answers. Keep one.";

export async function loadSavedListing(path: string, warn: Warn = warnOnTerminal): Promise<Listing> {
  const name = path === "-" ? "Standard input" : `"${printable(path)}"`;
  const bytes = await (path === "-" ? buffer(process.stdin) : readFile(path)).catch((error: NodeJS.ErrnoException) => {
    throw new UsageError(`${name} cannot be read (${error.code}). Give the path of a saved task list.`);
  });
  return readSavedListing(bytes, name, warn);
}

/** Reads a Tasks API answer, or some of its tasks, as people save them. */
export function readSavedListing(bytes: Uint8Array, name: string, warn?: Warn): Listing {
  const refuse = (problem: string): never => {
    throw new UsageError(`${name} ${problem}`);
  };
  const text = decodeText(bytes).replace(/\r\n?/g, "\n");
  const json = readSavedJson(text);
  if (json.is !== "values") return refuse(whyNoJson(text, json.is));

  const { values } = json;
  const refuseIfTooDeep = (): void => {
    if (TOO_DEEP.test(text)) refuse(`has lost its deeper levels. ${HOW} ${DEEPER}`);
  };
  const notAList = (value: unknown): never => {
    refuseIfTooDeep();
    return refuse(whyNotAList(value));
  };
  if (values.length > 1 && values.some(isWholeAnswer)) refuse(SEVERAL);
  const [first] = values;
  const body = isWholeAnswer(first) ? first : { tasks: values.flatMap((value) => tasksIn(value) ?? notAList(value)) };
  const entries = new Entries();
  const listing = readListing(body, entries) ?? notAList(first);
  const { tasks } = listing.forest;
  if (listing.unreadable.length > 0) refuseIfTooDeep();
  if (tasks.length === 0 && listing.unreadable.length > 0) refuse(whyUnreadable(entries.firstUnreadable));
  if (body !== first && new Set(tasks.map(({ id }) => id)).size < tasks.length) refuse(SEVERAL);

  // A damaged caller or index would be taken for another, which falls under another limit. A damaged query does no harm.
  if (text.includes("\uFFFD") && !isUnicode(bytes) && tasks.some((task) => judgedText(task).includes("\uFFFD")))
    refuse("is not UTF-8 or UTF-16, and a caller or an index in it cannot be read. Save it as UTF-8.");
  const broken = tasks.find((task) => /\p{Cc}/u.test(task.description ?? "") && /\p{Cc}/u.test(indicesOf(task)));
  if (broken) refuse(`has a line break or a stray byte in an index name of task ${broken.id}. ${HOW}`);
  if (tasks.length > 0 && !entries.sawHeaders) {
    warn?.("The file shows no headers, so every search in it looks untagged. Save it again without a filter_path");
  }
  return listing;
}

/** Unlike one node's share of an answer, which also has `tasks`. */
function isWholeAnswer(value: unknown): value is JsonObject {
  return isObject(value) && ("nodes" in value || "node_failures" in value || ("tasks" in value && !("name" in value)));
}

/** The entries in a piece of an answer: a task, a list or a map of tasks, a node, or a map of nodes. */
function tasksIn(value: unknown): readonly unknown[] | undefined {
  if (Array.isArray(value)) return value;
  if (!isObject(value)) return undefined;
  if ("action" in value) return [value];
  if (isObject(value.task)) return [value.task];
  if (isObject(value.tasks)) return Object.values(value.tasks);
  const members = Object.values(value);
  if (members.length === 0) return undefined;
  if (Object.keys(value).every(isTaskId)) return members;
  const maps = members.map((node) => (isObject(node) ? node.tasks : undefined));
  return maps.every(isObject) ? maps.flatMap((map) => Object.values(map)) : undefined;
}

function whyNoJson(text: string, problem: "no-json" | "not-whole"): string {
  if (!text.trim()) return `is empty. ${HOW}`;
  if (/<html/i.test(text)) return `is a web page. ${HOW}`;
  if (/'action': /.test(text)) return "was printed by Python, and is not JSON. Write it with json.dump.";
  if (problem === "no-json") return `holds no JSON. ${HOW} The table of _cat/tasks will not do.`;
  const inKibana = text.includes('"""') ? " In Kibana's console, first turn off triple quotes in its settings." : "";
  return `is not whole JSON: it is cut short, or was edited. ${HOW}${inKibana}`;
}

function whyNotAList(value: unknown): string {
  if (isObject(value) && value.error) {
    const type = isObject(value.error) ? value.error.type : value.error;
    return `holds an error (${printable(String(type))}), not a task list. ${HOW}`;
  }
  if (isObject(value) && ("is_running" in value || "hits" in value || "response" in value))
    return `is the result of a search, not a task list. ${HOW}`;
  return `is JSON, but not a task list. ${HOW}`;
}

function whyUnreadable(entry: unknown): string {
  const none = "has no task that can be read";
  if (typeof entry === "string") return `${none}. ${HOW} ${DEEPER}`;
  if (!isObject(entry)) return `${none}. ${HOW}`;
  if ("task_id" in entry) return `is from _cat/tasks, which will not do: it leaves out the headers. ${HOW}`;
  if ("taskId" in entry) return `is search-reaper's own output, not the cluster's. ${HOW}`;
  if (typeof entry.headers === "string") return whyUnreadable(entry.headers);
  const missing = NEEDED_FIELDS.filter((field) => !(field in entry));
  if (missing.length > 0) return `${none}: the first lacks ${missing.join(", ")}. ${HOW}`;
  const notANumber = NUMBER_FIELDS.find((field) => typeof entry[field] !== "number");
  if (!notANumber) return `${none}. ${HOW}`;
  return `${none}: the ${notANumber} of the first is ${printable(JSON.stringify(entry[notANumber]), 40)}, not a number. ${HOW}`;
}

function judgedText(task: Task): string {
  return `${task.action} ${task.opaqueId} ${indicesOf(task)}`;
}

function indicesOf(task: Task): string {
  const role = roleOf(task);
  return ("kind" in role && readDescription(task.description ?? "", role.kind).indices?.join()) || "";
}

function isUnicode(bytes: Uint8Array): boolean {
  return bytes.includes(0) || isUtf8(bytes);
}
