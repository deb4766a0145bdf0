const isBefore = (a, b) => a.at < b.at || (a.at === b.at && a.order < b.order);

/** Time that jumps to the next sleeper whenever all are asleep, so that a minute takes milliseconds. */
export class VirtualClock {
  #now = 0;
  /** A binary heap, soonest first. Timers of the same moment keep the order in which they were set. */
  #timers = [];
  #order = 0;
  #hasWoken = false;

  now = () => this.#now;
  /** Far ahead, so that no rule which a test times by it has expired by the real clock. */
  date = () => Date.UTC(2100, 0, 1) + this.#now;

  sleep = (ms, signal) =>
    new Promise((resolve) => {
      const wake = () => {
        signal?.removeEventListener("abort", wake);
        this.#hasWoken = true;
        resolve();
      };
      this.after(signal?.aborted ? 0 : ms, wake);
      signal?.addEventListener("abort", wake);
    });

  /** Does `action` at that moment. */
  at(ms, action) {
    this.sleep(ms - this.#now).then(action);
  }

  /** Far cheaper than `at`, because the clock moves on without waiting for promises. So `action` must settle none. */
  after(ms, action) {
    if (ms === Number.POSITIVE_INFINITY) return;
    const timer = { at: this.#now + Math.max(0, ms), order: this.#order++, action };
    const timers = this.#timers;
    let place = timers.length;
    for (; place > 0 && isBefore(timer, timers[(place - 1) >> 1]); place = (place - 1) >> 1)
      timers[place] = timers[(place - 1) >> 1];
    timers[place] = timer;
  }

  async run(work) {
    let done = false;
    const end = () => {
      done = true;
    };
    work.then(end, end);
    for (await new Promise(setImmediate); !done; await new Promise(setImmediate)) {
      for (this.#hasWoken = false; !this.#hasWoken; ) {
        if (this.#timers.length === 0) throw new Error("The work would never end");
        this.#now = this.#timers[0].at;
        while (this.#timers[0]?.at === this.#now) this.#takeSoonest().action();
      }
    }
    return work;
  }

  #takeSoonest() {
    const timers = this.#timers;
    const [soonest, last] = [timers[0], timers.pop()];
    if (timers.length === 0) return soonest;
    let place = 0;
    for (let child = 1; child < timers.length; child = 2 * place + 1) {
      if (child + 1 < timers.length && isBefore(timers[child + 1], timers[child])) child += 1;
      if (!isBefore(timers[child], last)) break;
      timers[place] = timers[child];
      place = child;
    }
    timers[place] = last;
    return soonest;
  }
}
