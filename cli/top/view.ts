import stringWidth from "string-width";
import type { NodeLoad, Policy } from "../../functions/reaper/index.js";
import { formatDuration, THREADS_UNKNOWN, UNTAGGED } from "../../functions/reaper/index.js";
import { isPlainName } from "../plain-names.js";
import { warningText } from "../session.js";
import type { Snapshot } from "../snapshots.js";
import { type Column, table } from "../table.js";
import { count, countSearches, cut, paint, widthOf, wrap } from "../terminal.js";
import type { Group, Grouping } from "./groups.js";
import { commonest, GROUPINGS, groupsOf, limitText, overloadLimitText, UNKNOWN } from "./groups.js";

/** Below this, a terminal has room only for the columns that find the culprit. */
const ROOMY_COLUMNS = 110;
const NARROW_COLUMNS = 78;

/** The whole view in at most `height` lines, or as few as it can be. */
export function viewOf(snapshot: Snapshot, by: Grouping, policy: Policy, height = Number.POSITIVE_INFINITY): string[] {
  const groups = groupsOf(snapshot, by);
  const nodes = nodesOf(snapshot);
  const heading = headingOf(snapshot, nodes, by === "caller" ? groups : groupsOf(snapshot, "caller"));
  // Each table takes two lines besides its rows. The nodes leave most of the room to the groups.
  const room = height - heading.length - 4;
  const nodeLines = fitted(nodes, Math.max(Math.floor(room / 3), room - groups.length), "node", (shown) =>
    table(shown, NODE_COLUMNS),
  );
  const groupLines = fitted(groups, height - heading.length - nodeLines.length - 2, "group", (shown) =>
    table(shown, groupColumns(by, policy, nodes.length > 0, shown)),
  );
  return [...heading, ...nodeLines, ...groupLines];
}

/** The busiest first. None when the thread pools could not be read. */
export function nodesOf({ threads }: Snapshot): NodeLoad[] {
  return (threads instanceof Error ? [] : threads.nodes).toSorted(
    (a, b) =>
      Number(b.overloaded) - Number(a.overloaded) ||
      b.queue - a.queue ||
      b.active - a.active ||
      a.name.localeCompare(b.name, "en", { numeric: true }),
  );
}

export function threadsWarnings({ threads }: Snapshot): string[] {
  return threads instanceof Error ? [warningText(THREADS_UNKNOWN, { error: threads.message })] : [];
}

function headingOf({ findings }: Snapshot, nodes: readonly NodeLoad[], callers: readonly Group[]): string[] {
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
  const command = cancelCommand(first.key, fingerprint);
  const isJob = alike.every(({ verdict }) => verdict.search.owner.is === "job");
  const advice = isJob ? "Its searches are part of a job, which search-reaper never cancels." : command;
  return [paint("red", lead + caller + shape), counts, ...(advice ? wrap(advice, 2).split("\n") : [])];
}

/** Only for a name that is safe in a shell, and that as a pattern matches nobody else. */
function cancelCommand(caller: string, fingerprint: string): string | undefined {
  const flags = [
    ...(isPlainName(caller) || caller === UNTAGGED ? [`--caller ${/[ (]/.test(caller) ? `'${caller}'` : caller}`] : []),
    ...(fingerprint === UNKNOWN ? [] : [`--fingerprint ${fingerprint}`]),
  ];
  return flags.length > 0 ? `To stop it: search-reaper cancel ${flags.join(" ")}` : undefined;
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
    { ...amount("LIMIT", limitText), optional: true },
    width >= NARROW_COLUMNS &&
      policy.overloadRules.length > 0 &&
      amount("OVERLOAD", (group) => overloadLimitText(group, policy)),
  ];
  return columns.filter((column) => column !== false);
}
