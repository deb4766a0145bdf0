import { isWrapper, type Kind, roleOf } from "./actions.js";
import { isAsyncSearch } from "./description.js";
import type { Forest } from "./forest.js";
import { OuterTasks } from "./outer-tasks.js";
import { nodeOf, type Task } from "./task.js";

/** What a look-up found out about a parent that the listing does not show. */
export type ParentFact =
  | { readonly is: "gone" }
  | { readonly is: "job" | "alive"; readonly action: string }
  /** Its node is not in this cluster. */
  | { readonly is: "foreign" }
  | { readonly is: "unanswered"; readonly why: string };

/** What stands above a search's top task. Only `none` and `gone` leave it to the policy. */
export type Owner = { readonly is: "none" } | { readonly is: "unlisted" } | ParentFact;

/** A tree of tasks, judged once, by its top task. */
export interface Search {
  readonly top: Task;
  /** The top task and everything under it, parents first. */
  readonly tasks: readonly Task[];
  readonly kind: Kind;
  /** The kinds of other running requests, such as a PPL query, that may have started it as a top task. */
  readonly outerKinds?: readonly Kind[];
  /** The node that took the request. */
  readonly coordinator: string;
  readonly owner: Owner;
}

export interface Found {
  readonly searches: Search[];
  /** Tasks whose parents form a cycle. They belong to no search. */
  readonly tangled: number;
}

/** Persistent tasks, and searches of theirs, name a parent on this node, which does not exist. */
const PERSISTENT_NODE = "cluster";

export function findSearches(forest: Forest, parents: ReadonlyMap<string, ParentFact> = new Map()): Found {
  const searches: Search[] = [];
  const outer = new OuterTasks(forest);
  let placed = 0;
  const pending = forest.roots.map((task) => ({ task, owner: ownerOfRoot(task, parents) }));
  for (const { task, owner } of pending) {
    const role = roleOf(task);
    if (role.is === "job" || role.is === "other") {
      placed += 1;
      const above: Owner =
        owner.is === "job" ? owner : { is: role.is === "job" ? "job" : "alive", action: task.action };
      for (const child of forest.childrenOf(task)) pending.push({ task: child, owner: above });
      continue;
    }
    const tasks = forest.tree(task);
    placed += tasks.length;
    if (tasks.length === 1 && (isWrapper(task) || outer.isWaiting(task))) continue;
    // A cancel reaches the whole tree, so a job anywhere in it protects all of it.
    const job = tasks.find((member) => roleOf(member).is === "job");
    // Only an async search outlives the task that started it.
    const outlivedParent = owner.is === "gone" || owner.is === "unlisted";
    searches.push({
      top: task,
      tasks,
      kind: role.is === "request" && role.kind === "search" && outlivedParent ? "async" : role.kind,
      outerKinds: role.kind === "search" || role.kind === "scroll" ? outer.kindsAround(task) : [],
      coordinator: role.is === "part" && task.parentId ? nodeOf(task.parentId) : task.node,
      owner: job ? { is: "job", action: job.action } : owner,
    });
  }
  return { searches, tangled: forest.tasks.length - placed };
}

/** The search, with what a look-up found out about the parent that its listing does not show. */
export function withParent(search: Search, parent: ParentFact | undefined): Search {
  if (!parent || search.owner.is !== "unlisted") return search;
  const role = roleOf(search.top);
  return { ...search, owner: parent, kind: parent.is !== "gone" && "kind" in role ? role.kind : search.kind };
}

/**
 * What a saved listing tells of the parents that it does not show. An async search's parent is the task that submitted
 * it, which ends within moments. Any other may have been left out by a filter, and be a job.
 */
export function parentsOfSavedListing({ roots }: Forest): Map<string, ParentFact> {
  const parents = new Map<string, ParentFact>();
  for (const task of roots) {
    if (task.parentId === undefined || parents.get(task.parentId)?.is === "unanswered") continue;
    const isSubmitted = isAsyncSearch(task) && nodeOf(task.parentId) === task.node;
    parents.set(task.parentId, isSubmitted ? { is: "gone" } : { is: "unanswered", why: "the file does not show it" });
  }
  return parents;
}

/** Whether the listing shows the search as cancelled: its top task, or all that can be under a top that cannot. */
export function isCancelled({ top, tasks }: Search): boolean {
  const highest = top.cancellable ? [top] : tasks.filter((task) => task.cancellable && task.parentId === top.id);
  return highest.length > 0 && highest.every((task) => task.cancelled);
}

function ownerOfRoot({ parentId }: Task, parents: ReadonlyMap<string, ParentFact>): Owner {
  if (parentId === undefined) return { is: "none" };
  if (nodeOf(parentId) === PERSISTENT_NODE) return { is: "job", action: "a persistent task" };
  return parents.get(parentId) ?? { is: "unlisted" };
}
