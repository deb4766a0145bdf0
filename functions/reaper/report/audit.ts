import type { Ending } from "../engine/cancel/messages.js";
import { NEVER, UNTAGGED } from "../rules/rules.js";
import type { Cause, Verdict } from "../rules/verdict.js";
import type { Kind } from "../search/actions.js";
import type { Request } from "../search/description.js";
import { fingerprint } from "../search/fingerprint.js";
import { printable } from "../text.js";

const MAX_INDICES = 20;
const MAX_QUERY_BYTES = 4096;

/** What a search's description adds to its line. */
export interface Details {
  readonly indices?: readonly string[] | undefined;
  readonly fingerprint?: string | undefined;
  readonly query?: string | undefined;
}

/** The fields that an audit line and a plan share. */
export interface SearchLine extends Details {
  readonly taskId: string;
  readonly caller: string;
  readonly rule: string | null;
  readonly kind: Kind;
  /** Null when there is no limit. */
  readonly limitMs: number | null;
  readonly ageMs: number;
}

export type AuditLine = SearchLine & Ending & (Cause | { readonly cause?: undefined });

export function searchLine({ search, caller, rule, ageMs }: Verdict, details: Details | undefined): SearchLine {
  return {
    taskId: search.top.id,
    caller: printable(caller ?? UNTAGGED),
    rule: rule ? printable(rule.name) : null,
    kind: search.kind,
    limitMs: rule && rule.limitMs !== NEVER ? rule.limitMs : null,
    ageMs,
    ...details,
  };
}

export function detailsOf({ indices, queries }: Request, logQueries: boolean): Details {
  const names = indices?.slice(0, MAX_INDICES).map((name) => printable(name));
  if (indices && indices.length > MAX_INDICES) names?.push(`(${indices.length - MAX_INDICES} more)`);
  return {
    indices: names,
    fingerprint: fingerprint(queries),
    query: logQueries && queries.length > 0 ? cutToBytes(printable(queries.join(" "), MAX_QUERY_BYTES)) : undefined,
  };
}

function cutToBytes(text: string): string {
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(MAX_QUERY_BYTES));
  return text.slice(0, read);
}
