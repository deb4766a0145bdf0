import { SimulatedHeap } from "./heap.js";
import { Pool } from "./pool.js";

/** One node: its tasks, its pools, and how soon it answers. */
export class SimulatedNode {
  /** By number, which is the order of their arrival. */
  tasks = new Map();
  /** How late it answers each request. */
  slowMs = 0;
  /** Until then it works on, but answers no request. */
  silentUntil = 0;
  /** Until then it neither works nor answers. */
  pausedUntil = 0;
  heap = new SimulatedHeap(this);
  #nextNumber = 1;

  /** `threads` gives the size of each pool, by its name. */
  constructor(clock, id, threads, cores) {
    this.clock = clock;
    this.id = id;
    this.pools = Object.fromEntries(
      Object.entries(threads).map(([name, size]) => [name, new Pool(clock, size, cores)]),
    );
  }

  get hasQueue() {
    return Object.values(this.pools).some(({ queue }) => queue.length > 0);
  }

  get answersFrom() {
    return Math.max(this.silentUntil, this.pausedUntil);
  }

  takeNumber() {
    return this.#nextNumber++;
  }

  addTask(search, action, parent, description, bornAt = this.clock.now()) {
    const number = this.takeNumber();
    const task = { node: this, number, id: `${this.id}:${number}`, search, action, parent, description, bornAt };
    this.tasks.set(number, task);
    return task;
  }

  pause(untilMs) {
    this.pausedUntil = Math.max(this.pausedUntil, untilMs);
    for (const pool of Object.values(this.pools)) pool.pause();
    this.whenAwake(() => {
      for (const pool of Object.values(this.pools)) pool.resume();
    });
  }

  whenAwake(action) {
    const waitMs = this.pausedUntil - this.clock.now();
    if (waitMs > 0) this.clock.after(waitMs, () => this.whenAwake(action));
    else action();
  }

  /** Calls `answer` when the node gets to a request, or `giveUp` after `timeoutMs` if that comes first. */
  ask(timeoutMs, answer, giveUp, lateMs = this.slowMs) {
    const waitMs = Math.max(lateMs, this.answersFrom - this.clock.now());
    if (waitMs <= 0) answer();
    else if (waitMs >= timeoutMs) this.clock.after(timeoutMs, giveUp);
    else this.clock.after(waitMs, () => this.ask(timeoutMs - waitMs, answer, giveUp, 0));
  }

  /** The shards on a search thread in that phase, as `indices.search` counts them. */
  current(phase) {
    let count = 0;
    for (const work of this.pools.search.active) if (work.phase === phase) count += 1;
    return count;
  }
}
