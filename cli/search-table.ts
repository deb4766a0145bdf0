import type { AuditLine, Outcome, SearchLine } from "../functions/reaper/index.js";
import { CUT_SHORT, count, formatDuration, formatLimit } from "../functions/reaper/index.js";
import { type Column, table } from "./table.js";
import { type Colour, paint, wrap } from "./terminal.js";

const limitOf = ({ rule, limitMs }: SearchLine): string =>
  limitMs !== null ? formatLimit(limitMs) : rule ? "never" : "-";

/** Which search it is, with nothing of the policy. */
export const NAMING_COLUMNS: readonly Column<SearchLine>[] = [
  { title: "TASK", text: (line) => line.taskId },
  { title: "CALLER", text: (line) => line.caller, minWidth: 10 },
  { title: "KIND", text: (line) => line.kind, optional: true },
  { title: "INDICES", text: (line) => line.indices?.join() ?? "-", minWidth: 10, optional: true },
  { title: "AGE", text: (line) => formatDuration(line.ageMs), alignRight: true },
];

export const FINGERPRINT_COLUMN: Column<SearchLine> = { title: "FINGERPRINT", text: (line) => line.fingerprint ?? "-" };

export const SEARCH_COLUMNS: readonly Column<SearchLine>[] = [
  ...NAMING_COLUMNS,
  { title: "LIMIT", text: limitOf, alignRight: true },
  { title: "RULE", text: (line) => line.rule ?? "-", minWidth: 6 },
];

const COLOURS: Readonly<Record<Outcome, Colour | undefined>> = {
  stopped: "green",
  finished: undefined,
  stuck: "red",
  failed: "red",
  deferred: "yellow",
  "would-cancel": "yellow",
};

const MAX_SHAPES = 5;

/** Why it was overdue. An overload limit is not a limit on age, so a line that gave only the age would seem wrong. */
function causeOf(line: AuditLine): string {
  const limit = `${limitOf(line)} (${line.rule})`;
  switch (line.cause) {
    case "overload":
      return `held a thread for ${formatDuration(line.heldMs)} while others waited, overload limit ${limit}`;
    case "repeat":
      return `a repeat of ${line.repeatOf}, which passed the overload limit of ${limit}; set apart by ${line.because}`;
    case "heap":
      return `ran for ${formatDuration(line.heldMs)} while searches took ${line.heapPercent}% of a node's heap, overload limit ${limit}`;
    case "wait":
      return `${line.outcome === "would-cancel" ? "would be shed" : "shed"} at a cost of ${Math.round(line.costMs)}ms, while light searches waited ${Math.round(line.waitMs)}ms; ${line.because}`;
    case "age":
    case undefined:
      return `${formatDuration(line.ageMs)} old, limit ${limit}`;
  }
}

function troubleOf({ error, nodes, alreadyCancelled }: AuditLine): string {
  return (
    error ??
    [alreadyCancelled && "cancelled earlier", nodes && `still on ${nodes.join(", ")}`].filter(Boolean).join("; ")
  );
}

function cutOf({ export: isExport, outcome }: AuditLine): string | undefined {
  if (isExport && outcome === "would-cancel") return "would cut an export";
  return isExport && (outcome === "stopped" || outcome === "stuck") ? "an export was cut" : undefined;
}

/** For a person who is about to cancel these. Undefined when none is known to be a page of an export. */
export function exportWarning(lines: readonly SearchLine[]): string | undefined {
  const pages = lines.filter((line) => line.export).length;
  return pages > 0
    ? `This takes ${count(pages, "page")} of a scroll or a point in time, which ${CUT_SHORT}.`
    : undefined;
}

/** The columns say all about an age limit. */
function noteOf(line: AuditLine): string {
  return [line.cause && line.cause !== "age" && causeOf(line), cutOf(line), troubleOf(line)].filter(Boolean).join("; ");
}

/** The first few shapes of these searches, each with its fingerprint. Empty when none is known. */
export function shapesOf(lines: readonly SearchLine[]): string {
  const shapes = [...new Map(lines.flatMap(({ fingerprint, shape }) => (shape ? [[fingerprint, shape]] : [])))];
  const shown = shapes.slice(0, MAX_SHAPES).map(([fingerprint, shape]) => wrap(`Shape ${fingerprint}: ${shape}`, 2));
  const rest = shapes.length - shown.length;
  return [...shown, ...(rest > 0 ? [`and ${count(rest, "more shape")}`] : [])].join("\n");
}

export function outcomeTable(lines: readonly AuditLine[], columns = SEARCH_COLUMNS): string {
  const outcome: Column<AuditLine> = {
    title: "OUTCOME",
    text: (line) => line.outcome,
    colour: (line) => COLOURS[line.outcome],
  };
  const sorted = lines.toSorted((a, b) => b.ageMs - a.ageMs);
  const parts = [table(sorted, [...columns, outcome], { title: "NOTE", text: noteOf }), shapesOf(sorted)];
  return parts.filter(Boolean).join("\n\n");
}

/** For a watch, which prints each search as it ends. */
export function outcomeLine(line: AuditLine): string {
  const lead = `${new Date().toTimeString().slice(0, 8)}  ${paint(COLOURS[line.outcome], line.outcome.padEnd(12))}  `;
  const facts = [
    `${line.taskId}  ${line.caller}, ${causeOf(line)}`,
    cutOf(line),
    troubleOf(line),
    line.fingerprint && `fingerprint ${line.fingerprint}`,
    line.shape && `shape ${line.shape}`,
  ];
  return lead + wrap(facts.filter(Boolean).join("; "), 24);
}
