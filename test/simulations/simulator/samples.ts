/** How far apart one invocation's samples of each search really were, which bounds what it can know of held time. */
export class Samples {
  /** By node: its latest listing, if it had a queue then, and the first request since that met a pause. */
  #latest = new Map();
  #longestMs = new WeakMap();

  constructor(clock) {
    this.clock = clock;
  }

  /** The longest interval between two listings of a node with a queue, both taken after the search first held. */
  intervalOf(search) {
    return this.#longestMs.get(search) ?? 0;
  }

  asked(node) {
    const latest = this.#latest.get(node);
    if (latest && node.pausedUntil > this.clock.now()) latest.metPauseAt ??= this.clock.now();
  }

  listed(node) {
    const [latest, now] = [this.#latest.get(node), this.clock.now()];
    if (!node.hasQueue) {
      this.#latest.delete(node);
      return;
    }
    this.#latest.set(node, { at: now });
    if (!latest) return;
    // A pause that kept a request waiting was there to be noticed, so it excuses no error.
    const intervalMs = (latest.metPauseAt ?? now) - latest.at;
    for (const { search } of node.tasks.values())
      if (search.firstHeldAt <= latest.at) this.#longestMs.set(search, Math.max(intervalMs, this.intervalOf(search)));
  }
}
