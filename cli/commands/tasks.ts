import type { Command } from "commander";
import type { Forest, Run, Task } from "../../functions/reaper/index.js";
import {
  formatDuration,
  LISTING_MS,
  OWN_ACTION,
  OWN_TAG,
  printable,
  ReaperError,
  warnAboutGaps,
} from "../../functions/reaper/index.js";
import { serverList, taskId, taskIds } from "../arguments.js";
import { examples, type Finish } from "../definition.js";
import { type CommonOptions, DONE, type ExitStatus, settingsFor, UsageError, withCluster } from "../session.js";
import { type Column, table } from "../table.js";
import { print, printJson } from "../terminal.js";

interface Options extends CommonOptions {
  readonly nodes?: string;
  readonly actions?: string;
  readonly parent?: readonly string[];
  readonly detailed?: boolean;
  readonly wait?: boolean;
}

interface Row {
  readonly task: Task;
  readonly depth: number;
}

const POLL_MS = 500;
const MAX_DESCRIPTION_LENGTH = 4096;
const MAX_INDENT = 6;

export function defineTasks(main: Command, finish: Finish): void {
  main
    .command("tasks")
    .description("show tasks as trees, or one task")
    .argument("[id]", "one task", taskId)
    .option("--nodes <filter>", "only on these nodes", serverList)
    .option("--actions <patterns>", "only these actions", serverList)
    .option("--parent <id>", "only the tasks under this one", taskIds)
    .option("--detailed", "show descriptions, which hold the queries")
    .option("--wait", "with an id: return when that task ends")
    .addHelpText("after", examples('tasks --actions "*search*" --detailed', "tasks oTUltX4IQMOUUVeiohTt8A:124 --wait"))
    .action(async (id, _, command) => finish(await tasks(id, command.optsWithGlobals())));
}

async function tasks(id: string | undefined, options: Options): Promise<ExitStatus> {
  if (id === undefined && options.wait) throw new UsageError("--wait needs a task's id: search-reaper tasks ID --wait");
  if (id !== undefined && (options.nodes ?? options.actions ?? options.parent) !== undefined) {
    throw new UsageError("--nodes, --actions and --parent filter a list, so they cannot go with an id.");
  }
  await withCluster(settingsFor(options, { policy: false }), (run) =>
    id === undefined ? showAll(run, options) : showOne(run, id, options),
  );
  return DONE;
}

async function showAll({ cluster, log }: Run, { nodes, actions, detailed, parent, json }: Options): Promise<void> {
  const listing = await cluster.list({ nodes, actions, detailed }, LISTING_MS);
  const { forest } = listing;
  warnAboutGaps(listing, log.warn);
  const isThisListing = ({ action, opaqueId }: Task): boolean => action.startsWith(OWN_ACTION) && opaqueId === OWN_TAG;
  const rows = inTreeOrder(forest, parent?.flatMap((id) => forest.childrenOf(id)) ?? forest.roots).filter(
    ({ task }) => !isThisListing(task),
  );
  if (json) printJson({ tasks: rows.map(({ task }) => taskJson(task)) });
  else print(rows.length > 0 ? taskTable(rows) : "No such task is running.");
}

async function showOne({ cluster, clock }: Run, id: string, { wait, detailed, json }: Options): Promise<void> {
  let found = await cluster.get(id, LISTING_MS);
  const task =
    "task" in found ? { ...found.task, id, description: detailed ? found.task.description : undefined } : undefined;
  if (found.is === "gone" && !wait) throw new ReaperError(`Task ${id} is not running, and has stored no result.`);
  if (task && !json) print(taskTable([{ task, depth: 0 }]));
  while (wait && found.is === "running") {
    await clock.sleep(POLL_MS);
    found = await cluster.get(id, LISTING_MS);
  }
  if (found.is === "foreign") throw new ReaperError(`The node of task ${id} is not in this cluster.`);
  if (json) printJson({ completed: found.is !== "running", task: task && taskJson(task) });
  else if (found.is !== "running") print(`Task ${id} ${task ? "has ended" : "is not running"}.`);
}

/** Each task before its children, and the oldest first among siblings. */
function inTreeOrder(forest: Forest, tops: readonly Task[]): Row[] {
  const stacked = (siblings: readonly Task[], depth: number): Row[] =>
    siblings.toSorted((a, b) => a.runningMs - b.runningMs).map((task) => ({ task, depth }));
  const rows = new Map<string, Row>();
  const stack = stacked(tops, 0);
  for (let row = stack.pop(); row; row = stack.pop()) {
    if (rows.has(row.task.id)) continue;
    rows.set(row.task.id, row);
    for (const child of stacked(forest.childrenOf(row.task.id), row.depth + 1)) stack.push(child);
  }
  return [...rows.values()];
}

function taskJson({
  id,
  node,
  action,
  parentId,
  runningMs,
  cancellable,
  cancelled,
  opaqueId,
  description,
}: Task): object {
  return {
    taskId: id,
    node,
    action: printable(action),
    parentId,
    runningMs,
    cancellable,
    cancelled,
    opaqueId: opaqueId && printable(opaqueId, MAX_DESCRIPTION_LENGTH),
    description: description && printable(description, MAX_DESCRIPTION_LENGTH),
  };
}

const COLUMNS: readonly Column<Row>[] = [
  {
    title: "TASK",
    text: ({ task, depth }) => (depth > 0 ? `${"  ".repeat(Math.min(depth, MAX_INDENT) - 1)}└ ` : "") + task.id,
  },
  // The prefix is the same on every search, and would leave no room for the part that differs.
  { title: "ACTION", text: ({ task }) => printable(task.action.replace(/^indices:data\/read\//, "")), minWidth: 14 },
  { title: "RUNNING", text: ({ task }) => formatDuration(task.runningMs), alignRight: true },
  { title: "X-OPAQUE-ID", text: ({ task, depth }) => (depth > 0 ? "" : printable(task.opaqueId ?? "-")), minWidth: 11 },
];

function taskTable(rows: readonly Row[]): string {
  const note = ({ task }: Row): string =>
    [task.cancelled && "cancelled", printable(task.description ?? "")].filter(Boolean).join("; ");
  return table(rows, COLUMNS, { title: "NOTE", text: note });
}
