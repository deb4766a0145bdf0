import { count, formatDuration, formatLimit } from "../../text.js";
import type { Culprit } from "./culprit.js";

const LABEL_WIDTH = "Outcomes: ".length;

/** A culprit in plain text: a heading, and a labelled line for each thing that is known. No line is wrapped. */
export function culpritText(culprit: Culprit): string {
  const { caller, manyCallers, opaqueId, shape, manyShapes, fingerprint, first, last } = culprit;
  const who = manyCallers ? `callers like ${caller}` : caller;
  const what = manyShapes ? ", of many shapes" : fingerprint ? `, fingerprint ${fingerprint}` : "";
  const unknownShape = fingerprint || manyShapes ? "not in these lines" : "not seen before the searches ended";
  const rows: (readonly [string, string | undefined])[] = [
    [manyShapes && shape ? "Such as" : "Query", shape ?? unknownShape],
    ...culprit.otherShapes.map((other) => ["Or", other] as const),
    ["Indices", culprit.indices.join(", ")],
    ["Because", culprit.because[0]],
    ["Why", whyOf(culprit)],
    ["Header", opaqueId === caller ? undefined : opaqueId],
    ["Causes", counts(culprit.causes)],
    ["Outcomes", counts(culprit.outcomes)],
    ["When", first && last && [...new Set([first, last].map(toSeconds))].join(" to ")],
    ...ruleRows(culprit),
  ];
  return [
    `${count(culprit.searches, "search", "searches")} from ${who}${what}`,
    ...rows.flatMap(([label, text]) => (text ? `  ${`${label}:`.padEnd(LABEL_WIDTH)}${text}` : [])),
  ].join("\n");
}

function whyOf({ causes, limitMs, limitedBy, ageMs, heldMs, heapPercent, mayBeVictim }: Culprit): string {
  const limit = (kind: string): string =>
    limitMs === undefined ? "" : ` (${kind} ${formatLimit(limitMs)}${limitedBy ? `, by "${limitedBy}"` : ""})`;
  if (causes.heap) return `ran while searches took up to ${Math.round(heapPercent)}% of a node's heap`;
  if (causes.overload)
    return `held search threads for up to ${formatDuration(heldMs)} while others waited${limit("overload limit")}`;
  if (causes.repeat) return `repeated a search that overloaded a node${limit("overload limit")}`;
  const ran = `ran for up to ${formatDuration(ageMs)}${limit("limit")}`;
  return mayBeVictim ? `${ran} while others overloaded the cluster, so it may only have waited` : ran;
}

function ruleRows({ rule, mayBeVictim }: Culprit): [string, string | undefined][] {
  if (!rule || mayBeVictim) return [];
  const isWide = !rule.caller || rule.caller.includes("*");
  return [
    ["Rule", JSON.stringify(rule)],
    ["Mind", isWide ? "this rule can reach other callers, and comes before their own limits, even never" : undefined],
    [
      "Mind",
      rule.dryRun && 'remove "dryRun" when you enforce, or this rule keeps these searches from your other limits',
    ],
  ];
}

function counts(byName: Readonly<Partial<Record<string, number>>>): string {
  return Object.entries(byName)
    .map(([name, amount]) => `${amount} ${name}`)
    .join(", ");
}

function toSeconds(time: string): string {
  return time.replace(/\.\d+Z$/, "Z");
}
