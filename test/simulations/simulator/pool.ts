/**
 * A thread pool, first in, first out. Its work is `{ search, leftMs, onThread, done }`.
 * Work with no `leftMs` only blocks its thread until `release`, and does not count as held time.
 */
export class Pool {
  active = new Set();
  queue = [];
  completed = 0;
  #isPaused = false;
  /** How fast a thread works with a core to itself. */
  #speed = 1;

  /** With more threads at work than `cores`, each of them slows down. */
  constructor(clock, threads, cores = threads) {
    Object.assign(this, { clock, threads, cores });
  }

  set speed(speed) {
    this.#speed = speed;
    this.#retime();
  }

  get #pace() {
    return this.#speed * Math.min(1, this.cores / this.active.size);
  }

  get stats() {
    return { threads: this.threads, active: this.active.size, queue: this.queue.length, completed: this.completed };
  }

  add(work) {
    this.queue.push(work);
    this.#fill();
  }

  release(work) {
    this.#stop(work);
    this.active.delete(work);
    this.completed += 1;
    this.#fill();
    work.done();
  }

  /** Work on a thread ends once it notices its cancel. Work in the queue stays there until a thread takes it. */
  interrupt(search, noticeMs) {
    for (const work of this.active) {
      if (work.search !== search || work.leftMs === undefined) continue;
      this.#stop(work);
      work.leftMs = Math.min(work.leftMs, noticeMs);
      this.#run(work);
    }
    // A driver's task ends at once, though its place in the queue remains.
    for (const work of this.queue.filter((one) => one.search === search && one.phase === "esql")) {
      this.clock.after(0, work.done);
      work.done = () => {};
    }
  }

  pause() {
    this.#isPaused = true;
    for (const work of this.active) this.#stop(work);
  }

  resume() {
    this.#isPaused = false;
    for (const work of this.active) this.#run(work);
    this.#fill();
  }

  #fill() {
    while (!this.#isPaused && this.active.size < this.threads && this.queue.length > 0) {
      const work = this.queue.shift();
      this.active.add(work);
      work.onThreadAt = this.clock.now();
      if (work.search.cancel && work.leftMs !== undefined) work.leftMs = 0;
      this.#run(work);
      work.onThread?.();
    }
    this.#retime();
  }

  #retime() {
    for (const work of this.active) {
      if (!work.turn || work.turn.pace === this.#pace) continue;
      this.#stop(work);
      this.#run(work);
    }
  }

  #run(work) {
    if (this.#isPaused || work.leftMs === undefined || work.turn) return;
    const turn = { since: this.clock.now(), pace: this.#pace };
    work.turn = turn;
    work.search.tookThread();
    // A timer cannot be taken back, so one whose turn was cut short does nothing.
    this.clock.after(work.leftMs / turn.pace, () => work.turn === turn && this.release(work));
  }

  #stop(work) {
    if (!work.turn) return;
    work.leftMs -= (this.clock.now() - work.turn.since) * work.turn.pace;
    work.turn = undefined;
    work.search.leftThread();
  }
}
