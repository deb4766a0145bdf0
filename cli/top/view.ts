import stringWidth from "string-width";
import type { NodeLoad, Policy, View } from "../../functions/reaper/index.js";
import { count, formatDuration, THREADS_UNKNOWN } from "../../functions/reaper/index.js";
import { warningText } from "../session.js";
import { type Column, table } from "../table.js";
import { countSearches, cut, paint, widthOf, wrap } from "../terminal.js";
import { cancelCommand } from "./cancel-command.js";
import type { Group, Grouping } from "./groups.js";
import { commonest, GROUPINGS, groupsOf, limitText, overloadLimitText, UNKNOWN } from "./groups.js";

/** Below this, a terminal has room only for the columns that find the culprit. */
const ROOMY_COLUMNS = 110;
const NARROW_COLUMNS = 78;
/** With room for fewer rows, they all go to the groups. */
const MIN_ROWS_FOR_NODES = 4;

export interface ViewOptions {
  readonly by: Grouping;
  readonly policy: Policy;
  /** As given with `--url`. */
  readonly url: string | undefined;
}

/** The whole view in at most `height` lines, or as few as it can be. */
export function linesOfView(view: View, { by, policy, url }: ViewOptions, height = Number.POSITIVE_INFINITY): string[] {
  const groups = groupsOf(view, by);
  const nodes = nodesOf(view);
  const heading = headingOf(view, nodes, by === "caller" ? groups : groupsOf(view, "caller"), url);
  // Each table takes two lines besides its rows. The nodes leave most of the room to the groups.
  const room = height - heading.length - 4;
  const nodeLines = fitted(
    room < MIN_ROWS_FOR_NODES ? [] : nodes,
    Math.max(Math.floor(room / 3), room - groups.length),
    "node",
    (shown) => table(shown, NODE_COLUMNS),
  );
  const groupLines = fitted(groups, height - heading.length - nodeLines.length - 2, "group", (shown) =>
    table(shown, groupColumns(by, policy, nodes.length > 0, shown)),
  );
  return [...heading, ...nodeLines, ...groupLines];
}

/** The busiest first. None when the thread pools could not be read. */
export function nodesOf({ threads }: View): NodeLoad[] {
  return (threads instanceof Error ? [] : threads.nodes).toSorted(
    (a, b) =>
      Number(b.overloaded) - Number(a.overloaded) ||
      b.queue - a.queue ||
      b.active - a.active ||
      a.name.localeCompare(b.name, "en", { numeric: true }),
  );
}

export function threadsWarnings({ threads }: View): string[] {
  return threads instanceof Error ? [warningText(THREADS_UNKNOWN, { error: threads.message })] : [];
}

function headingOf(
  { findings }: View,
  nodes: readonly NodeLoad[],
  callers: readonly Group[],
  url: string | undefined,
): string[] {
  const total = (of: (group: Group) => number): number => callers.reduce((sum, group) => sum + of(group), 0);
  const running = `${countSearches(findings.length)} running`;
  if (nodes.length === 0) return [`${running}. Who holds the threads is not known.`];
  const counts = `${running}: ${total((group) => group.holding)} holding a thread, ${total((group) => group.waiting)} waiting.`;
  const overloaded = nodes.filter((node) => node.overloaded).length;
  if (overloaded === 0) return [paint("green", "No node is overloaded."), counts];

  const where = `${overloaded} of ${count(nodes.length, "node")} overloaded.`;
  const [first] = callers;
  if (!first?.blocking) return [paint("red", where), counts];
  const { key: fingerprint, findings: alike } = commonest(first.foremost, "fingerprint");
  const shape = fingerprint === UNKNOWN ? "" : `, fingerprint ${fingerprint}`;
  const lead = `${where} Top holder: `;
  const caller = cut(first.key, Math.max(8, widthOf() - stringWidth(lead + shape)));
  const isJob = alike.every(({ verdict }) => verdict.search.owner.is === "job");
  const advice = isJob
    ? wrap("Its searches are part of a job, which search-reaper never cancels.", 2).split("\n")
    : cancelCommand(first.key, fingerprint, url);
  return [paint("red", lead + caller + shape), counts, ...advice];
}

/** A blank line and a table of at most `room` rows, the last of which may count those left out. */
function fitted<Row>(
  rows: readonly Row[],
  room: number,
  noun: string,
  draw: (rows: readonly Row[]) => string,
): string[] {
  if (rows.length === 0) return [];
  const shown = rows.length <= room ? rows : rows.slice(0, Math.max(1, room - 1));
  const rest = rows.length - shown.length;
  return ["", ...draw(shown).split("\n"), ...(rest > 0 ? [paint("dim", `and ${count(rest, `more ${noun}`)}`)] : [])];
}

const amount = <Row>(title: string, of: (row: Row) => number | string): Column<Row> => ({
  title,
  text: (row) => String(of(row)),
  alignRight: true,
});

const NODE_COLUMNS: readonly Column<NodeLoad>[] = [
  { title: "NODE", text: (node) => node.name, minWidth: 10 },
  amount("THREADS", (node) => node.threads),
  amount("ACTIVE", (node) => node.active),
  amount("QUEUE", (node) => node.queue),
  {
    title: "STATE",
    text: (node) => (node.overloaded ? "overloaded" : "ok"),
    colour: (node) => (node.overloaded ? "red" : undefined),
  },
];

function groupColumns(by: Grouping, policy: Policy, knowsThreads: boolean, groups: readonly Group[]): Column<Group>[] {
  const width = widthOf();
  const naming = (what: Grouping): Column<Group> => ({
    title: what.toUpperCase(),
    text: (group) => (what === by ? group.key : commonest(group.foremost, what).key),
    colour: (group) => (what === by && group.blocking > 0 ? "red" : undefined),
    // A fingerprint is there to be copied.
    minWidth: what === "fingerprint" ? undefined : 8,
  });
  const others = GROUPINGS.filter((what) => what !== by).slice(0, width >= ROOMY_COLUMNS ? 2 : 1);
  const columns: (Column<Group> | false)[] = [
    ...[by, ...others].map(naming),
    amount("RUNNING", (group) => group.findings.length),
    amount("HOLDING", (group) => (knowsThreads ? group.holding : "?")),
    amount("WAITING", (group) => (knowsThreads ? group.waiting : "?")),
    width >= ROOMY_COLUMNS &&
      groups.some((group) => group.cancelled > 0) &&
      amount("CANCELLED", (group) => group.cancelled),
    amount("OLDEST", (group) => formatDuration(group.oldestMs)),
    { ...amount("LIMIT", limitText), optional: width < NARROW_COLUMNS },
    width >= NARROW_COLUMNS &&
      policy.overloadRules.length > 0 &&
      amount("OVERLOAD", (group) => overloadLimitText(group, policy)),
  ];
  return columns.filter((column) => column !== false);
}
