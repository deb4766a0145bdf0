import type { Task } from "./task.js";

/** The tasks of one listing, linked both ways. */
export class Forest {
  readonly #byId = new Map<string, Task>();
  readonly #children = new Map<string, Task[]>();
  /** Tasks with no parent, or whose parent the listing does not show. A task in a parent cycle is under none. */
  readonly roots: Task[] = [];

  constructor(tasks: readonly Task[]) {
    for (const task of tasks) this.#byId.set(task.id, task);
    for (const task of this.#byId.values()) {
      if (task.parentId === undefined) {
        this.roots.push(task);
        continue;
      }
      const siblings = this.#children.get(task.parentId);
      if (siblings) siblings.push(task);
      else this.#children.set(task.parentId, [task]);
    }
    for (const [parentId, children] of this.#children) {
      if (!this.#byId.has(parentId)) for (const orphan of children) this.roots.push(orphan);
    }
  }

  get size(): number {
    return this.#byId.size;
  }

  get(id: string): Task | undefined {
    return this.#byId.get(id);
  }

  /** Also answers for a parent that is no longer listed. */
  childrenOf(id: string): readonly Task[] {
    return this.#children.get(id) ?? [];
  }

  /** The task and everything under it, parents first. */
  tree(top: Task): Task[] {
    const tasks = [top];
    for (const task of tasks) {
      const children = this.#children.get(task.id);
      // A cycle can only lead back to the top, since every other task has just one parent.
      if (children) for (const child of children) if (child !== top) tasks.push(child);
    }
    return tasks;
  }
}
