import { CUT_SHORT, SPARE_EXPORTS } from "../../rules/exports.js";
import { count, formatDuration, formatLimit } from "../../text.js";
import type { Culprit, Sender } from "./culprit.js";
import type { Incident } from "./incidents.js";

const LABEL_WIDTH = "Outcomes: ".length;

/** A row with no text is left out. */
type Row = readonly [label: string, text: string | false | undefined];

/** A culprit in plain text: a heading, and a labelled line for each thing that is known. No line is wrapped. */
export function culpritText(culprit: Culprit): string {
  const { caller, opaqueId, shape, manyShapes, fingerprint, first, last, incidents } = culprit;
  const unknownShape = fingerprint || manyShapes ? "not in these lines" : "not seen before the searches ended";
  const rows: Row[] = [
    [manyShapes && shape ? "Such as" : "Query", shape ?? unknownShape],
    ...culprit.otherShapes.map((other) => ["Or", other] as const),
    ["Indices", culprit.indices.join(", ")],
    ["Because", culprit.because[0]],
    ["Why", whyOf(culprit)],
    ["Why", whyShed(culprit)],
    ["Header", opaqueId === caller ? undefined : opaqueId],
    ["Causes", counts(culprit.causes)],
    ["Outcomes", counts(culprit.outcomes)],
    ["When", first && last && span(first, last) + (incidents > 1 ? `, in ${incidents} incidents` : "")],
    ...exportRows(culprit),
    ...ruleRows(culprit),
  ];
  return block(senderText(culprit), rows);
}

/** An incident in the same form, led by who took the threads. */
export function incidentText({ first, last, searches, culprits, holders, warnings }: Incident): string {
  const [worst, ...lesser] = culprits.map(senderText);
  return block(`${span(first, last)}${searches === 0 ? ", nothing cancelled for it" : ""}`, [
    ["Led by", worst],
    ...lesser.map((text): Row => ["Also", text]),
    [worst ? "Holders" : "Led by", holders.join(", ")],
    ...warnings.flatMap(({ message, seconds, waitMs, shape, reason }): Row[] => [
      [
        "Warning",
        `${message} (for ${formatDuration(seconds * 1000)}${searches > 0 ? " of that time" : ""}${waitMs ? `, with waits of up to ${exactly(waitMs)}` : ""})`,
      ],
      ["Query", shape],
      ["Reason", reason],
    ]),
  ]);
}

/** Says how many pages of exports were cut, since the culprits that are shown may leave them out. Undefined for none. */
export function exportsCutText(culprits: readonly Culprit[]): string | undefined {
  const pages = culprits.reduce((sum, culprit) => sum + pagesCut(culprit), 0);
  return pages > 0 ? `An export was cut: cancelling ${count(pages, "page")} ${CUT_SHORT}.` : undefined;
}

function block(heading: string, rows: readonly Row[]): string {
  const lines = rows.flatMap(([label, text]) => (text ? `  ${`${label}:`.padEnd(LABEL_WIDTH)}${text}` : []));
  return [heading, ...lines].join("\n");
}

function senderText({ searches, caller, manyCallers, manyShapes, fingerprint, export: isExport }: Sender): string {
  const amount = isExport ? count(searches, "export page") : count(searches, "search", "searches");
  const what = manyShapes ? ", of many shapes" : fingerprint ? `, fingerprint ${fingerprint}` : "";
  return `${amount} from ${manyCallers ? `callers like ${caller}` : caller}${what}`;
}

function whyOf({ causes, limitMs, limitedBy, ageMs, heldMs, heapPercent, mayBeVictim }: Culprit): string | undefined {
  const limit = (kind: string): string =>
    limitMs === undefined ? "" : ` (${kind} ${formatLimit(limitMs)}${limitedBy ? `, by "${limitedBy}"` : ""})`;
  if (causes.heap) return `ran while searches took up to ${Math.round(heapPercent)}% of a node's heap`;
  if (causes.overload)
    return `held search threads for up to ${formatDuration(heldMs)} while others waited${limit("overload limit")}`;
  if (causes.repeat) return `repeated a search that overloaded a node${limit("overload limit")}`;
  if (causes.wait) return undefined;
  const ran = `ran for up to ${formatDuration(ageMs)}${limit("limit")}`;
  return mayBeVictim ? `${ran} while others overloaded the cluster, so it may only have waited` : ran;
}

function whyShed({ causes, outcomes, searches, costMs, waitMs }: Culprit): string | undefined {
  if (!causes.wait) return undefined;
  const dry = outcomes["would-cancel"];
  const shed = dry === searches ? "would have been shed" : dry ? "shed, or would have been" : "shed";
  return `${causes.wait} ${shed}, at a cost of up to ${exactly(costMs)} each, while light searches waited up to ${exactly(waitMs)}`;
}

function pagesCut({ export: isExport, outcomes: { stopped = 0, stuck = 0 } }: Culprit): number {
  return isExport ? stopped + stuck : 0;
}

function exportRows(culprit: Culprit): Row[] {
  if (!culprit.export) return [];
  const fate = pagesCut(culprit) > 0 ? "was cut, so check that its result is whole" : "would be cut by a cancel";
  return [
    ["Export", `${fate}. A cancelled page ${CUT_SHORT}`],
    ["To spare", SPARE_EXPORTS],
  ];
}

function ruleRows({ rule, mayBeVictim }: Culprit): Row[] {
  if (!rule || mayBeVictim) return [];
  const isWide = !rule.untagged && (!rule.caller || rule.caller.includes("*"));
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

function span(first: string, last: string): string {
  return [...new Set([first, last].map((time) => time.replace(/\.\d+Z$/, "Z")))].join(" to ");
}

/** Costs and waits are often well under a second, where tenths say too little. */
function exactly(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)}ms` : formatDuration(ms);
}
