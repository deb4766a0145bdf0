import type { Pool } from "../../search/threads/pools.js";
import { EVIDENCE_MS } from "../timing.js";

/** The pool was read at some moment from `askedAt` to `at`. The counts run from the node's start. */
interface Reading {
  readonly askedAt: number;
  readonly at: number;
  readonly started: number;
  readonly joined: number;
  /** All the time between readings that both showed no queue. */
  readonly calmMs: number;
}

/** How a node's search queue has moved. It is first in, first out, so its counts tell who has come to the front. */
export class QueueRecord {
  #readings: Reading[] = [];
  #isContinuous = false;

  /** Whatever joined the queue before this has had a thread. */
  get servedUntil(): number {
    const started = this.#readings.at(-1)?.started ?? 0;
    return this.#readings.findLast(({ joined }) => joined <= started)?.askedAt ?? Number.NEGATIVE_INFINITY;
  }

  /** Whatever joined it after this has not. */
  get unservedFrom(): number {
    const started = this.#readings.at(-1)?.started ?? 0;
    const before = this.#readings.findLastIndex(({ joined }) => joined < started);
    return this.#readings[before + 1]?.at ?? Number.POSITIVE_INFINITY;
  }

  /** Whether no task has started in any reading, all of which were made after `from`. */
  isStalledSince(from: number): boolean {
    const [first, last] = [this.#readings[0], this.#readings.at(-1)];
    return (
      !!first &&
      first !== last &&
      from < first.askedAt &&
      first.joined > first.started &&
      first.started === last?.started
    );
  }

  take({ completed, active, queue }: Pool, askedAt: number, at: number): void {
    const last = this.#readings.at(-1);
    const started = (completed ?? 0) + active;
    // The counts are not read at one instant, so they may seem to fall a little. A restart makes them begin again.
    if (completed === undefined || (last && 2 * started < last.started)) this.#readings = [];
    if (completed === undefined) return;
    const wasCalm = last && this.#isContinuous && queue === 0 && last.joined === last.started;
    const calmMs = (last?.calmMs ?? 0) + (wasCalm ? at - last.at : 0);
    this.#readings.push({ askedAt, at, started, joined: started + queue, calmMs });
    while ((this.#readings[0]?.at ?? at) < at - EVIDENCE_MS) this.#readings.shift();
    this.#isContinuous = true;
  }

  miss(): void {
    this.#isContinuous = false;
  }

  /** For how long there was no queue since `from`. A task that was here then was on a thread. */
  calmMsSince(from: number): number {
    const first = this.#readings[this.#readings.findLastIndex(({ askedAt }) => askedAt < from) + 1];
    return first ? (this.#readings.at(-1)?.calmMs ?? 0) - first.calmMs : 0;
  }
}
