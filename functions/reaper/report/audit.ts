import type { Ending } from "../engine/cancel/messages.js";
import { NEVER, UNTAGGED } from "../rules/rules.js";
import type { Cause, Verdict } from "../rules/verdict.js";
import type { Kind } from "../search/actions.js";
import { type Details, isExportPage } from "../search/described.js";
import { printable } from "../text.js";

/** The fields that an audit line and a plan share. */
export interface SearchLine extends Omit<Details, "isExport"> {
  readonly taskId: string;
  readonly caller: string;
  /** The whole `X-Opaque-Id` header. Null when there is none. */
  readonly opaqueId: string | null;
  readonly rule: string | null;
  readonly kind: Kind;
  /** It is a page of a scroll or of a point in time, so a cancel cuts an export. */
  readonly export?: true;
  /** Null when there is no limit. */
  readonly limitMs: number | null;
  readonly ageMs: number;
}

export type AuditLine = SearchLine & Ending & (Cause | { readonly cause?: undefined });

/** A search that stays stuck for an hour was still cancelled only once. */
export function isNewCancel({ outcome, alreadyCancelled }: Ending): boolean {
  return (outcome === "stopped" || outcome === "stuck") && !alreadyCancelled;
}

export function searchLine({ search, caller, rule, ageMs }: Verdict, details: Details | undefined): SearchLine {
  const { isExport: _, ...shown } = details ?? {};
  return {
    taskId: search.top.id,
    caller: printable(caller ?? UNTAGGED),
    opaqueId: search.top.opaqueId ? printable(search.top.opaqueId) : null,
    rule: rule ? printable(rule.name) : null,
    kind: search.kind,
    ...(isExportPage(search, details) && { export: true }),
    limitMs: rule && rule.limitMs !== NEVER ? rule.limitMs : null,
    ageMs,
    ...shown,
  };
}
