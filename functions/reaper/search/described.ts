import { parseJson } from "../json.js";
import { printable } from "../text.js";
import type { Kind } from "./actions.js";
import { type Request, readDescription } from "./description.js";
import { fingerprint } from "./fingerprint.js";
import { type CanKeep, canKeep } from "./heap.js";
import { withoutLongLists } from "./long-lists.js";
import type { Search } from "./searches.js";
import { shapeOf } from "./shape/index.js";
import type { Task } from "./task.js";
import { isTermSearch } from "./term-search.js";
import { readValues, type Values } from "./values/index.js";

const MAX_INDICES = 20;
const MAX_QUERY_BYTES = 4096;

/** What a search's description adds to its audit line, cut for printing. */
export interface Details {
  readonly indices?: readonly string[] | undefined;
  readonly fingerprint?: string | undefined;
  /** The query without its values. */
  readonly shape?: string | undefined;
  readonly query?: string | undefined;
  /** Whether it opens a scroll or reads a point in time. Undefined when the description does not show that. */
  readonly isExport?: boolean | undefined;
}

/** All that is kept of a search's description. */
export interface Described {
  /** As they were written. Undefined when the description does not show all of them. */
  readonly indices: readonly string[] | undefined;
  /** Undefined for a search that is never a repeat. */
  readonly values: Values | undefined;
  readonly details: Details;
  /** The length of the description, which may be megabytes, and hard work for the server to write. */
  readonly characters: number;
  readonly canKeep: CanKeep;
  readonly isTermSearch: boolean;
}

export function describe(
  { kind, top }: Search,
  description: string | undefined,
  { logQueries, withValues }: { readonly logQueries: boolean; readonly withValues: boolean },
): Described {
  const whole = readDescription(description ?? "", kind);
  const request = withoutLongLists(whole);
  const values = withValues ? readValues(request, top, kind) : undefined;
  const sources = request.queries.map((query) => parseJson(query));
  const details = {
    ...detailsOf(request, sources, kind),
    isExport: whole.isExport,
    query: logQueries ? textOf(whole) : undefined,
  };
  // Cloned, because a slice of a string keeps all of it alive, and one description can be megabytes.
  const kept = structuredClone({ indices: request.indices, values, details });
  const isByTerms = sources.length === 1 && !request.listLengths?.size && isTermSearch(sources[0]);
  return { ...kept, characters: description?.length ?? 0, canKeep: canKeep(request), isTermSearch: isByTerms };
}

export function charactersIn(tasks: readonly Task[]): number {
  return tasks.reduce((sum, { description = "" }) => sum + description.length, 0);
}

/** Whether it is known to be a page of a scroll or of a point in time. */
export function isExportPage({ kind }: Pick<Search, "kind">, details: Details | undefined): boolean {
  return kind === "scroll" || details?.isExport === true;
}

function detailsOf({ indices, queries }: Request, sources: readonly unknown[], kind: Kind): Details {
  const names = indices?.slice(0, MAX_INDICES).map((name) => printable(name));
  if (indices && indices.length > MAX_INDICES) names?.push(`(${indices.length - MAX_INDICES} more)`);
  return {
    indices: names,
    fingerprint: fingerprint(queries, sources),
    shape: shapeOf(kind, queries, sources),
  };
}

function textOf({ queries }: Request): string | undefined {
  if (queries.length === 0) return undefined;
  const text = printable(queries.join(" "), MAX_QUERY_BYTES);
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(MAX_QUERY_BYTES));
  return text.slice(0, read);
}
