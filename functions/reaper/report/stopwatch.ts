/** Times a state of the cluster, which counts as lasting until the next reading says otherwise. */
export class Stopwatch {
  ms = 0;
  #at = Number.NEGATIVE_INFINITY;
  #isRunning = false;

  /** Returns the time that this reading adds. Nodes that are asked apart may answer out of turn, and then it adds none. */
  take(at: number, isInState: boolean): number {
    const ms = this.#isRunning ? Math.max(0, at - this.#at) : 0;
    this.ms += ms;
    this.#at = Math.max(at, this.#at);
    this.#isRunning = isInState;
    return ms;
  }
}
