import { isObject, type JsonObject } from "../json.js";
import { isTaskId, type Task } from "../search/task.js";

/** Checks each distinct string once and keeps one copy of it: a listing repeats a few of them thousands of times. */
function checkedOnce(isSound: (text: string) => boolean): (value: unknown) => string | undefined {
  const seen = new Map<unknown, string>();
  let latest: string | undefined;
  return (value) => {
    if (value === latest) return latest;
    latest = seen.get(value);
    if (latest === undefined && typeof value === "string" && isSound(value)) {
      seen.set(value, value);
      latest = value;
    }
    return latest;
  };
}

/** Turns the entries of one answer into tasks. Written out, not a schema: it must cost far less than parsing them did. */
export class Entries {
  readonly tasks: Task[] = [];
  /** One for each entry that could not be read: its id, if even that much could be. */
  readonly unreadable: (string | undefined)[] = [];
  /** These two tell what is wrong with a saved list. Every server gives each task `headers`, if only empty ones. */
  firstUnreadable: unknown;
  sawHeaders = false;
  readonly #node = checkedOnce((node) => isTaskId(`${node}:0`));
  readonly #parent = checkedOnce(isTaskId);
  readonly #action = checkedOnce(Boolean);

  /** Takes in their `children` too, as `group_by=parents` nests them. */
  add(entries: readonly unknown[]): void {
    const groups = [entries];
    for (const group of groups) {
      for (const entry of group) {
        const fields = isObject(entry) ? entry : {};
        const task = this.#read(fields);
        if (task) this.tasks.push(task);
        else {
          this.firstUnreadable ??= entry;
          this.skip(fields.node, fields.id);
        }
        if (Array.isArray(fields.children)) groups.push(fields.children);
      }
    }
  }

  skip(node: unknown, number: unknown): void {
    this.unreadable.push(this.#node(node) && isTaskNumber(number) ? `${node}:${number}` : undefined);
  }

  /** Undefined unless every field that a verdict rests on is sound. */
  #read(entry: JsonObject): Task | undefined {
    const { id, headers, cancelled, description, running_time_in_nanos: nanos, start_time_in_millis: startMs } = entry;
    const node = this.#node(entry.node);
    const action = this.#action(entry.action);
    if (node === undefined || action === undefined || !isTaskNumber(id)) return undefined;
    if (typeof nanos !== "number" || !Number.isFinite(nanos) || nanos < 0) return undefined;
    const parentId = this.#parent(entry.parent_task_id);
    if (parentId === undefined && entry.parent_task_id !== undefined) return undefined;
    // A header that cannot be read must not make a tagged search pass for an untagged one.
    if (headers !== undefined && !isObject(headers)) return undefined;
    if (headers) this.sawHeaders = true;
    const opaqueId = headers && opaqueIdOf(headers);
    if (opaqueId !== undefined && typeof opaqueId !== "string") return undefined;
    const task = new ListedTask(node, id, action, parentId, Math.floor(nanos / 1e6));
    task.persistent = entry.type === "persistent";
    task.cancellable = entry.cancellable === true;
    task.opaqueId = opaqueId;
    if (typeof startMs === "number") task.startMs = startMs;
    if (typeof cancelled === "boolean") task.cancelled = cancelled;
    if (typeof description === "string") task.description = description;
    return task;
  }
}

class ListedTask implements Task {
  persistent = false;
  cancellable = false;
  opaqueId: string | undefined;
  startMs: number | undefined;
  cancelled: boolean | undefined;
  description: string | undefined;

  constructor(
    readonly node: string,
    readonly number: number,
    readonly action: string,
    readonly parentId: string | undefined,
    readonly runningMs: number,
  ) {}

  /** Made on demand: most tasks are never asked, and 100,000 more strings keep the garbage collector busy. */
  get id(): string {
    return `${this.node}:${this.number}`;
  }
}

/** Past 2^53, the parsed number may be another task's. */
function isTaskNumber(value: unknown): value is number {
  return typeof value === "number" && Number.isSafeInteger(value) && value >= 0;
}

function opaqueIdOf(headers: JsonObject): unknown {
  for (const name in headers) if (name === "X-Opaque-Id" || name.toLowerCase() === "x-opaque-id") return headers[name];
  return undefined;
}
