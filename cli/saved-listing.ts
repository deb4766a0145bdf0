import { isUtf8 } from "node:buffer";
import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { decodeText, isObject, type Listing, parseJson, printable, readListing } from "../functions/reaper/index.js";
import { UsageError } from "./session.js";

const HOW = "Save the whole answer of GET _tasks?detailed.";

/** Where the answer starts, after curl's headers or Kibana's request line. */
const START = /^[ \t]*(?:\{[ \t]*(?:["}]|$)|\[[ \t]*(?:[{\]]|$))/m;

export async function loadSavedListing(path: string): Promise<Listing> {
  const name = path === "-" ? "Standard input" : `"${printable(path)}"`;
  const bytes = await (path === "-" ? buffer(process.stdin) : readFile(path)).catch((error: NodeJS.ErrnoException) => {
    throw new UsageError(`${name} cannot be read (${error.code}). Give the path of a saved task list.`);
  });
  return readSavedListing(bytes, name);
}

/** Reads a Tasks API answer as people save it. */
export function readSavedListing(bytes: Uint8Array, name: string): Listing {
  const refuse = (problem: string): never => {
    throw new UsageError(`${name} ${problem}`);
  };
  const text = decodeText(bytes).replace(/\r\n?/g, "\n");
  if (!text.trim()) refuse(`is empty. ${HOW}`);
  const start = text.search(START);
  if (start < 0)
    refuse(`${/<html/i.test(text) ? "is a web page" : "holds no JSON"}. ${HOW} The table of _cat/tasks will not do.`);
  // A copy from a terminal may end in a prompt.
  const json = text.slice(start, text.lastIndexOf(text.slice(start).trimStart().startsWith("[") ? "]" : "}") + 1);
  const body = parseJson(json) ?? parseJson(withoutTripleQuotes(json));
  if (body === undefined) refuse(`is not whole JSON: it is cut short, was edited, or holds several answers. ${HOW}`);
  if (isObject(body) && body.error) {
    const type = isObject(body.error) ? body.error.type : body.error;
    refuse(`holds an error (${printable(String(type))}), not a task list. ${HOW}`);
  }
  const listing =
    readListing(Array.isArray(body) ? { tasks: body } : body) ?? refuse(`is JSON, but not a task list. ${HOW}`);
  if (listing.forest.tasks.length === 0 && listing.unreadable.length > 0) {
    refuse(`has no task that can be read. ${HOW} With ConvertTo-Json, add -Depth 20.`);
  }
  // Latin-1 bytes would otherwise turn a caller into another, which falls under another limit.
  if (json.includes("\uFFFD") && !isUnicode(bytes)) refuse("is not UTF-8 or UTF-16. Save it as UTF-8.");
  return listing;
}

function isUnicode(bytes: Uint8Array): boolean {
  return bytes.includes(0) || isUtf8(bytes);
}

/** Kibana's console shows a string that holds quotes between triple quotes, unescaped. */
function withoutTripleQuotes(json: string): string {
  return json.replace(
    /(:\s*)"""(.*?)"""(?=\s*[,}]|$)/gs,
    (_, colon: string, text: string) => colon + JSON.stringify(text),
  );
}
