import type { AuditLine, Outcome, SearchLine } from "../functions/reaper/index.js";
import { formatDuration, formatLimit } from "../functions/reaper/index.js";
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

function noteOf({ error, nodes, alreadyCancelled }: AuditLine): string {
  return (
    error ??
    [alreadyCancelled && "cancelled earlier", nodes && `still on ${nodes.join(", ")}`].filter(Boolean).join("; ")
  );
}

export function outcomeTable(lines: readonly AuditLine[], columns = SEARCH_COLUMNS): string {
  const outcome: Column<AuditLine> = {
    title: "OUTCOME",
    text: (line) => line.outcome,
    colour: (line) => COLOURS[line.outcome],
  };
  return table(
    lines.toSorted((a, b) => b.ageMs - a.ageMs),
    [...columns, outcome],
    { title: "NOTE", text: noteOf },
  );
}

/** For a watch, which prints each search as it ends. */
export function outcomeLine(line: AuditLine): string {
  const lead = `${new Date().toTimeString().slice(0, 8)}  ${paint(COLOURS[line.outcome], line.outcome.padEnd(12))}  `;
  const facts = `${line.taskId}  ${line.caller}, ${formatDuration(line.ageMs)} old, limit ${limitOf(line)} (${line.rule})`;
  return lead + wrap([facts, noteOf(line)].filter(Boolean).join("; "), 24);
}
