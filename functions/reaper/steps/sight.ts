const MAX_BLIND_MS = 30_000;

/** Whether a watch saw the cluster well enough to call its minute a success. */
export class Sight {
  #hasSeen = false;
  #blindSince: number | undefined;
  #blindMs = 0;
  #error: Error | undefined;

  get hasSeen(): boolean {
    return this.#hasSeen;
  }

  /** The latest error, if the watch ended blind or was blind for half of its minute. */
  get failure(): Error | undefined {
    return this.#blindSince !== undefined || this.#blindMs >= MAX_BLIND_MS ? this.#error : undefined;
  }

  /** A listing asked for at that moment was judged. */
  saw(at: number): void {
    this.#hasSeen = true;
    this.#blindMs += at - (this.#blindSince ?? at);
    this.#blindSince = undefined;
  }

  lost(at: number, error: Error): void {
    this.#blindSince ??= at;
    this.#error = error;
  }
}
