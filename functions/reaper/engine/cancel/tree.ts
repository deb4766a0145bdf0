import { isSearchWork, roleOf } from "../../search/actions.js";
import { type Listing, sightOf } from "../../search/listing.js";
import { isCancelled, type Search } from "../../search/searches.js";
import { nodeOf, type Task } from "../../search/task.js";
import type { CancelResult, Ending } from "./messages.js";

interface Member {
  task: Task;
  lastResult: CancelResult["is"] | undefined;
  timesAccepted: number;
}

/** A server that does not report `cancelled` can lose a cancel, so there each task is named this often. */
const TIMES_TO_BE_SURE = 3;
/** A restarted node counts its tasks from zero again, but takes longer than this to come back. */
const RESTART_MS = 1000;

/** The tasks of one overdue search, and what listings and answers have told of each. */
export class TaskTree {
  /** Before this invocation met it. */
  alreadyCancelled: boolean;
  readonly #everSeen = new Map<string, Member>();
  /** Those in their nodes' latest listings, parents first. */
  #listed: Member[];
  /** Nodes that held a task of it, and whose latest listing is missing or cannot be trusted. */
  #unseenNodes: string[] = [];
  #cancelWorked: "no" | "perhaps" | "yes";
  #error = "None of its tasks can be cancelled.";

  constructor(search: Search) {
    this.#listed = search.tasks.map((task) => this.#add(task));
    this.alreadyCancelled = isCancelled(search);
    this.#cancelWorked = this.alreadyCancelled ? "yes" : "no";
  }

  has(taskId: string): boolean {
    return this.#everSeen.has(taskId);
  }

  /** Housekeeping, such as freeing a search context, is not waited for. */
  get nodesLeft(): string[] {
    const listed = this.#listed.filter(({ task }) => isSearchWork(task)).map(({ task }) => task.node);
    return [...new Set([...listed, ...this.#unseenNodes])].sort();
  }

  /**
   * The highest tasks that still need a cancel, passing over those in `sent`. Nothing is given under a task that
   * a cancel surely missed: a shard task cancelled alone is retried on a replica, and the caller may get partial results.
   * Later rounds go down the tree, because before Elasticsearch 7.8 a cancel reaches only a task's direct children.
   */
  nextToCancel(sent: ReadonlySet<string> = new Set()): string[] {
    const next: string[] = [];
    const blocking = new Set<string | undefined>();
    for (const member of this.#listed) {
      const { task, lastResult } = member;
      const isBlocked = blocking.has(task.parentId);
      const isNext = !isBlocked && needsCancel(member) && !sent.has(task.id);
      if (isNext) next.push(task.id);
      const wasMissed = lastResult === "refused" || (lastResult === "no-answer" && task.cancelled === false);
      if (isNext || isBlocked || (wasMissed && needsCancel(member))) blocking.add(task.id);
    }
    return next;
  }

  /** Whether the server said of each of these tasks that it had been cancelled before. Only old servers do. */
  wereAlreadyCancelled(taskIds: ReadonlySet<string>): boolean {
    return taskIds.size > 0 && [...taskIds].every((id) => this.#everSeen.get(id)?.lastResult === "already-cancelled");
  }

  takeResult(taskId: string, result: CancelResult): void {
    const member = this.#everSeen.get(taskId);
    if (!member) return;
    member.lastResult = result.is;
    if (result.is === "accepted") member.timesAccepted += 1;
    if (result.is === "accepted" || result.is === "already-cancelled") this.#cancelWorked = "yes";
    // The server sets the flag before it answers, so a cancel with no answer may have worked.
    if (result.is === "no-answer" && this.#cancelWorked === "no") this.#cancelWorked = "perhaps";
    if (result.is === "gone") this.#error = "The cluster lists it, but cannot find it to cancel it.";
    if ("error" in result) this.#error = result.error.message;
  }

  /** Notes which of its tasks are left. Returns whether it has begun a new search, as an msearch does. */
  takeListing(listing: Listing): boolean {
    const { forest, unreadable } = listing;
    const known = this.#everSeen.size;
    const isUnasked = (node: string): boolean => sightOf(listing, node) === "unasked";
    const stillListed = new Set(this.#listed.filter(({ task }) => isUnasked(task.node)));
    this.#listed = [];
    // A map's iterator also visits what is added meanwhile, so this reaches the children of new children.
    for (const [id, member] of this.#everSeen) {
      const task = forest.get(id);
      if (task && (task.startMs ?? 0) > (member.task.startMs ?? Number.POSITIVE_INFINITY) + RESTART_MS) continue;
      if (task || stillListed.has(member)) this.#listed.push(member);
      if (task) {
        member.task = task;
        if (task.cancelled && member.lastResult !== undefined) this.#cancelWorked = "yes";
      }
      for (const child of forest.childrenOf(id))
        if (!this.has(child.id) && roleOf(child).is !== "job") this.#add(child);
    }
    const unseen = [...this.#everSeen.keys()].map(nodeOf).filter((node) => sightOf(listing, node) === "unseen");
    const garbled = unreadable.flatMap((id) => (id !== undefined && this.has(id) ? [nodeOf(id)] : []));
    this.#unseenNodes = [...this.#unseenNodes.filter(isUnasked), ...unseen, ...garbled];
    return [...this.#everSeen.values()].slice(known).some(({ task }) => roleOf(task).is === "request");
  }

  /** The outcome, if nothing more is learnt. A cancel that perhaps worked counts only when the search is gone. */
  ending(): Ending {
    const nodes = this.nodesLeft;
    const alreadyCancelled = this.alreadyCancelled || undefined;
    if (nodes.length === 0)
      return this.#cancelWorked === "no" ? { outcome: "finished" } : { outcome: "stopped", alreadyCancelled };
    return this.#cancelWorked === "yes"
      ? { outcome: "stuck", nodes, alreadyCancelled }
      : { outcome: "failed", nodes, error: this.#error };
  }

  #add(task: Task): Member {
    const member = { task, lastResult: undefined, timesAccepted: 0 };
    this.#everSeen.set(task.id, member);
    return member;
  }
}

/** The listing's word counts for more than an answer to a cancel, which may have been lost. */
function needsCancel({ task, lastResult, timesAccepted }: Member): boolean {
  const isFlagged = task.cancelled ?? (lastResult === "already-cancelled" || timesAccepted >= TIMES_TO_BE_SURE);
  return task.cancellable && isSearchWork(task) && lastResult !== "not-cancellable" && !isFlagged;
}
