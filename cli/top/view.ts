import type { Policy } from "../../functions/reaper/index.js";
import { count, formatDuration } from "../../functions/reaper/index.js";
import { shareText } from "../profile/words.js";
import { type Column, table } from "../table.js";
import { paint, widthOf } from "../terminal.js";
import type { Context } from "./advice.js";
import type { Group, Grouping } from "./groups.js";
import { GROUPINGS, limitText, overloadLimitText, typicalText } from "./groups.js";
import { headingOf } from "./heading.js";
import { type NodeState, percentOf } from "./nodes.js";
import type { Observation } from "./observer.js";

/** Below this, a terminal has room only for the columns that find the culprit. */
const ROOMY_COLUMNS = 110;
const SHARE_COLUMNS = 90;
const NARROW_COLUMNS = 78;
/** With room for fewer rows, they all go to the groups. */
const MIN_ROWS_FOR_NODES = 4;
/** What the heading leaves to the tables, if it can: a blank line, the titles and two rows. */
const MIN_TABLE_LINES = 4;

export interface ViewOptions {
  readonly by: Grouping;
  readonly groups: readonly Group[];
  /** The key of the row that the arrow keys chose. */
  readonly chosen?: string | undefined;
  readonly cluster: string;
  readonly context: Context;
}

/** The whole view in at most `height` lines, or as few as it can be. */
export function linesOfView(seen: Observation, options: ViewOptions, height = Number.POSITIVE_INFINITY): string[] {
  const { by, groups, chosen, cluster, context } = options;
  const { nodes } = seen;
  const heading = headingOf(seen, cluster, context, height - MIN_TABLE_LINES);
  // Each table takes two lines besides its rows. The nodes leave most of the room to the groups.
  const room = height - heading.length - 4;
  const nodeLines = fitted(
    room < MIN_ROWS_FOR_NODES ? [] : nodes,
    Math.max(Math.floor(room / 3), room - groups.length),
    "node",
    (shown) => table(shown, nodeColumns(nodes)),
  );
  const marker: Column<Group>[] =
    chosen === undefined ? [] : [{ title: "", text: ({ key }) => (key === chosen ? ">" : "") }];
  const groupLines = fitted(
    groups,
    height - heading.length - nodeLines.length - 2,
    "group",
    (shown) => table(shown, [...marker, ...groupColumns(by, context.policy, nodes.length > 0, shown)]),
    groups.findIndex(({ key }) => key === chosen),
  );
  return [...heading, ...nodeLines, ...groupLines];
}

/** A blank line and a table of at most `room` rows, the last of which may count those left out. Row `inSight` is shown. */
function fitted<Row>(
  rows: readonly Row[],
  room: number,
  noun: string,
  draw: (rows: readonly Row[]) => string,
  inSight = 0,
): string[] {
  if (rows.length === 0) return [];
  const most = rows.length <= room ? rows.length : Math.max(1, room - 1);
  const from = Math.max(0, inSight + 1 - most);
  const rest = rows.length - most;
  const lines = draw(rows.slice(from, from + most)).split("\n");
  return ["", ...lines, ...(rest > 0 ? [paint("dim", `and ${count(rest, `more ${noun}`)}`)] : [])];
}

const amount = <Row>(title: string, of: (row: Row) => number | string): Column<Row> => ({
  title,
  text: (row) => String(of(row)),
  alignRight: true,
});

function nodeColumns(nodes: readonly NodeState[]): Column<NodeState>[] {
  const share = (title: string, part: "used" | "reserved"): Column<NodeState> =>
    amount(title, ({ load: { heap } }) => (heap ? percentOf(heap[part], heap.max) : "?"));
  const news = (title: string, what: "trips" | "rejected"): Column<NodeState>[] =>
    nodes.some((node) => node[what]) ? [amount(title, (node) => node[what] ?? "?")] : [];
  return [
    { title: "NODE", text: ({ load }) => load.name, minWidth: 10 },
    { ...amount<NodeState>("THREADS", ({ load }) => load.threads), optional: widthOf() < NARROW_COLUMNS },
    amount("ACTIVE", ({ load }) => load.active),
    amount("QUEUE", ({ load }) => load.queue),
    share("HEAP", "used"),
    share("RESERVED", "reserved"),
    ...news("TRIPS", "trips"),
    ...news("REJECTED", "rejected"),
    {
      title: "STATE",
      text: ({ state }) => state,
      colour: ({ load, troubles }) => (load.overloaded || troubles.length > 0 ? "red" : undefined),
      minWidth: 12,
    },
  ];
}

function groupColumns(by: Grouping, policy: Policy, knowsThreads: boolean, groups: readonly Group[]): Column<Group>[] {
  const width = widthOf();
  const naming = (what: Grouping): Column<Group> => ({
    title: what.toUpperCase(),
    text: (group) => (what === by ? group.key : typicalText(group, what)),
    colour: (group) => (what === by && group.isBlamed ? "red" : undefined),
    // A fingerprint is there to be copied.
    minWidth: what === "fingerprint" ? undefined : 8,
  });
  const others = GROUPINGS.filter((what) => what !== by).slice(0, width >= ROOMY_COLUMNS ? 2 : 1);
  const columns: (Column<Group> | false)[] = [
    ...[by, ...others].map(naming),
    knowsThreads && width >= SHARE_COLUMNS && amount("SHARE", (group) => shareText(group.sharePercent)),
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
