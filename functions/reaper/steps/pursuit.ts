import { isSearchWork, roleOf } from "../policy/actions.js";
import type { Overdue } from "../policy/judge.js";
import { type Listing, UNNAMED_NODE } from "../policy/listing.js";
import type { Search } from "../policy/searches.js";
import type { CancelAnswer } from "../policy/task.js";
import { nodeOf, type Task } from "../policy/task.js";
import type { Ending } from "../report/audit.js";

/** `unknown`: no answer came, but the server sets the flag before it waits, so the cancel may have worked. */
export type CancelResult = CancelAnswer | "unknown" | "refused";

interface Member {
  task: Task;
  last: CancelResult | undefined;
  timesAccepted: number;
}

/** A server that does not report `cancelled` can lose a cancel, so there each task is named this often. */
const TIMES_TO_BE_SURE = 3;
/** A restarted node counts its tasks from zero again, but takes longer than this to come back. */
const RESTART_MS = 1000;

/** What is known of one overdue search, from its verdict to its outcome. No I/O, no clock. */
export class Pursuit {
  /** Every task ever seen in its tree. */
  readonly #members = new Map<string, Member>();
  /** Those in the latest listing, parents first. */
  #present: Member[];
  /** Nodes that held a task of it, and about which the latest listing cannot be trusted. */
  #unseenNodes: string[] = [];
  #hit = false;
  #mayBeHit = false;
  #alreadyCancelled: boolean;
  #error = "None of its tasks can be cancelled.";

  constructor(readonly overdue: Overdue) {
    this.#present = overdue.search.tasks.map((task) => this.#admit(task));
    this.#alreadyCancelled = isCancelled(overdue.search);
  }

  get alreadyCancelled(): boolean {
    return this.#alreadyCancelled;
  }

  get isGone(): boolean {
    return this.#nodes().length === 0;
  }

  /** The highest tasks not known to be cancelled. They go first: a shard task cancelled alone is retried on a replica. */
  heads(): Task[] {
    return this.#heads(isKnownCancelled).map(({ task }) => task);
  }

  /** Every task not known to be cancelled, except those under a task whose cancel was refused or never sent. */
  survivors(): Task[] {
    const shielding = new Set<string | undefined>();
    return this.#present.flatMap((member) => {
      const { task, last } = member;
      const shielded = shielding.has(task.parentId);
      const open = canCancel(member) && !isKnownCancelled(member);
      if (shielded || (open && (last === undefined || last === "refused"))) shielding.add(task.id);
      return open && !shielded ? [task] : [];
    });
  }

  record(task: Task, result: CancelResult, error?: string): void {
    const member = this.#members.get(task.id);
    if (!member) return;
    if (result === "accepted" || result === "already-cancelled") this.#hit = true;
    else if (result === "unknown") this.#mayBeHit = true;
    else if (result === "gone") this.#error = "The cluster lists it, but cannot find it to cancel it.";
    if (result === "accepted") member.timesAccepted += 1;
    member.last = result;
    this.#error = error ?? this.#error;
  }

  /** To be asked once the first heads have been answered. */
  firstRoundFoundItCancelled(): boolean {
    const heads = this.#heads(() => false);
    this.#alreadyCancelled = heads.length > 0 && heads.every(({ last }) => last === "already-cancelled");
    return this.#alreadyCancelled;
  }

  /** Takes in a listing: which of its tasks are left, and which children are new. */
  observe({ forest, silentNodes, heardNodes, unreadable }: Listing): void {
    const present: Member[] = [];
    // A map's iterator also visits what is added meanwhile, so this reaches the children of new children.
    for (const [id, member] of this.#members) {
      const task = forest.get(id);
      if (task && (task.startMs ?? 0) > (member.task.startMs ?? Number.POSITIVE_INFINITY) + RESTART_MS) continue;
      if (task) {
        member.task = task;
        present.push(member);
        if (task.cancelled && member.last !== undefined) this.#hit = true;
      }
      for (const child of forest.childrenOf(id)) {
        if (!this.#members.has(child.id) && roleOf(child).is !== "job") this.#admit(child);
      }
    }
    this.#present = present;
    const held = [...this.#members.keys()];
    // A frozen node is soon dropped from the cluster, and is then neither heard nor named as a failure.
    const silent = (node: string): boolean =>
      heardNodes.size > 0 ? !heardNodes.has(node) : silentNodes.includes(node) || silentNodes.includes(UNNAMED_NODE);
    const garbled = unreadable.flatMap((id) => (id !== undefined && this.#members.has(id) ? [id] : []));
    this.#unseenNodes = [...held.map(nodeOf).filter(silent), ...garbled.map(nodeOf)];
  }

  ending(): Ending {
    const alreadyCancelled = this.#alreadyCancelled || undefined;
    const cancelled = this.#hit || this.#alreadyCancelled;
    if (this.isGone)
      return cancelled || this.#mayBeHit ? { outcome: "stopped", alreadyCancelled } : { outcome: "finished" };
    const nodes = this.#nodes();
    return cancelled ? { outcome: "stuck", nodes, alreadyCancelled } : { outcome: "failed", nodes, error: this.#error };
  }

  #admit(task: Task): Member {
    const member = { task, last: undefined, timesAccepted: 0 };
    this.#members.set(task.id, member);
    return member;
  }

  #heads(isDone: (member: Member) => boolean): Member[] {
    const covered = new Set<string | undefined>();
    return this.#present.filter((member) => {
      const below = covered.has(member.task.parentId);
      const open = canCancel(member) && !isDone(member);
      if (below || open) covered.add(member.task.id);
      return open && !below;
    });
  }

  /** Housekeeping, such as freeing a search context, is not waited for. */
  #nodes(): string[] {
    const holding = this.#present.filter(({ task }) => isSearchWork(task)).map(({ task }) => task.node);
    return [...new Set([...holding, ...this.#unseenNodes])].sort();
  }
}

/** Whether the listing shows the search as cancelled: its top task, or all that can be under a top that cannot. */
export function isCancelled({ top, tasks }: Search): boolean {
  const heads = top.cancellable ? [top] : tasks.filter((task) => task.cancellable && task.parentId === top.id);
  return heads.length > 0 && heads.every((task) => task.cancelled);
}

function canCancel({ task, last }: Member): boolean {
  return task.cancellable && last !== "not-cancellable" && isSearchWork(task);
}

/** The listing's word counts for more than an answer to a cancel, which may have been lost. */
function isKnownCancelled({ task, last, timesAccepted }: Member): boolean {
  return task.cancelled ?? (last === "already-cancelled" || timesAccepted >= TIMES_TO_BE_SURE);
}
