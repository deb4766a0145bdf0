import { MAY_EXPORT } from "../search/actions.js";
import { type Described, isExportPage } from "../search/described.js";
import type { Search } from "../search/searches.js";
import { readTag } from "../search/tag.js";
import { matchRule, type Policy } from "./rules.js";
import { needsDescription } from "./verdict.js";

/** Why the wait limit must leave alone a search that an overload limit covers. Undefined when it may be shed. */
export function whyKeptFromShedding(
  search: Search,
  { unshedRules = [] }: Policy,
  described: Pick<Described, "indices" | "details"> | undefined,
): string | undefined {
  const { kind, outerKinds, top } = search;
  const { indices, details } = described ?? {};
  if (isExportPage(search, details)) return "it is a page of an export";
  const tag = readTag(top.opaqueId);
  const { rule, undecided } = matchRule(
    unshedRules,
    tag,
    kind,
    indices,
    outerKinds,
    details?.fingerprint,
    details?.isExport,
  );
  if (rule) return `rule ${rule.name} has "shed": false`;
  if (!details) return "its description is not known yet";
  // SQL pages by a cursor, of which its description shows nothing.
  if (kind === "sql" || (MAY_EXPORT.includes(kind) && details.isExport === undefined))
    return "its description does not show whether it is an export";
  return undecided[0] && needsDescription(undecided[0], indices);
}
