import { isWrapper, type Kind, roleOf } from "./actions.js";
import type { Forest } from "./forest.js";
import type { Task } from "./task.js";

/** A node does not read all its tasks' running times at one instant. */
const SKEW_MS = 100;
/** From a request to the start of its async task, which on a busy node waits for a thread. */
const MAX_HANDOVER_MS = 5000;
const ASYNC = "[a]";
const HAVE_ASYNC_TASKS: readonly Kind[] = ["sql", "eql", "esql"];

/**
 * Some requests start their work in a task that does not point back at them. All that the two share is the node,
 * the header and the order in which they began. That is no proof, so it is used only to spare, and to count once.
 */
export class OuterTasks {
  /** By sender, the running time of the oldest request of each kind that runs its searches as top tasks. */
  readonly #oldest = new Map<string, Map<Kind, number>>();
  readonly #waiting = new Set<Task>();

  constructor(forest: Forest) {
    const languages: Task[] = [];
    for (const task of forest.roots) {
      const role = roleOf(task);
      if (role.is !== "request" || role.kind === "search") continue;
      const isAlone = forest.childrenOf(task).length === 0;
      // Even where SQL's first page is a child of its request, the later pages of its cursor may not be.
      if (role.kind === "ppl" || (isAlone && (role.kind === "sql" || isWrapper(task)))) this.#addOuter(task, role.kind);
      if (HAVE_ASYNC_TASKS.includes(role.kind) && (isAlone || task.action.endsWith(ASYNC))) languages.push(task);
    }
    this.#pairAsync(languages);
  }

  /** The kinds of the running requests that may have started this top task. */
  kindsAround(top: Task): Kind[] {
    const oldest = this.#oldest.size > 0 && top.parentId === undefined ? this.#oldest.get(senderOf(top)) : undefined;
    return [...(oldest ?? [])].flatMap(([kind, runningMs]) => (top.runningMs <= runningMs + SKEW_MS ? [kind] : []));
  }

  /** Whether this request does nothing but wait for its async task, which is the search. */
  isWaiting(task: Task): boolean {
    return this.#waiting.has(task);
  }

  #addOuter(task: Task, kind: Kind): void {
    const oldest = this.#oldest.get(senderOf(task)) ?? new Map<Kind, number>();
    this.#oldest.set(senderOf(task), oldest.set(kind, Math.max(task.runningMs, oldest.get(kind) ?? 0)));
  }

  /** Each async task takes the latest request before it. A node numbers its tasks in the order of their start. */
  #pairAsync(tasks: Task[]): void {
    const unpaired = new Map<string, Task[]>();
    for (const task of tasks.sort((a, b) => a.number - b.number)) {
      const key = JSON.stringify([senderOf(task), task.parentId, task.action.replace(ASYNC, "")]);
      const requests = unpaired.get(key) ?? [];
      unpaired.set(key, requests);
      if (!task.action.endsWith(ASYNC)) requests.push(task);
      else {
        const request = requests.pop();
        if (request && request.runningMs - task.runningMs <= MAX_HANDOVER_MS) this.#waiting.add(request);
      }
    }
  }
}

function senderOf({ node, opaqueId = "" }: Task): string {
  return `${node} ${opaqueId}`;
}
