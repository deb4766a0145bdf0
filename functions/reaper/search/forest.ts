import { numberOf, type Task } from "./task.js";

/** The tasks of one listing, linked into trees. */
export class Forest {
  /** Tasks with no parent, or whose parent the listing does not show. A task in a parent cycle is under none. */
  readonly roots: Task[] = [];
  readonly #byParentId = new Map<string, Task[]>();
  readonly #byParent = new Map<Task, Task[]>();
  #byId: Map<string, Task> | undefined;

  constructor(readonly tasks: readonly Task[]) {
    for (const task of tasks) {
      const siblings = task.parentId === undefined ? this.roots : this.#byParentId.get(task.parentId);
      if (siblings) siblings.push(task);
      else if (task.parentId !== undefined) this.#byParentId.set(task.parentId, [task]);
    }
    // Few tasks are parents. Ruling the others out by number saves hashing 100,000 ids.
    const unclaimed = new Map(this.#byParentId);
    const parentNumbers = new Set([...unclaimed.keys()].map(numberOf));
    for (const task of tasks) {
      const children = parentNumbers.has(task.number) && unclaimed.get(task.id);
      if (!children) continue;
      this.#byParent.set(task, children);
      unclaimed.delete(task.id);
    }
    for (const orphans of unclaimed.values()) for (const orphan of orphans) this.roots.push(orphan);
  }

  get(id: string): Task | undefined {
    if (!this.#byId) {
      this.#byId = new Map();
      for (const task of this.tasks) this.#byId.set(task.id, task);
    }
    return this.#byId.get(id);
  }

  /** Given an id, it also answers for a parent that is no longer listed. */
  childrenOf(parent: Task | string): readonly Task[] {
    return (typeof parent === "string" ? this.#byParentId.get(parent) : this.#byParent.get(parent)) ?? [];
  }

  /** The task and everything under it, parents first. */
  tree(top: Task): Task[] {
    const tasks = [top];
    for (const task of tasks) {
      const children = this.#byParent.get(task);
      // A cycle can only lead back to the top, since every task has just one parent.
      if (children) for (const child of children) if (child !== top) tasks.push(child);
    }
    return tasks;
  }
}
