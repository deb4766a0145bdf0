const CHARACTERS_A_MS = 100;
/** So much may be spent ahead, or a dashboard that opens would leave a gap. */
const AHEAD_MS = 5000;
const AFTER_FAILURE_MS = 30_000;

/** A detailed listing carries every running query, so large ones put off the next. */
export class DescriptionBudget {
  #paidAt = Number.NEGATIVE_INFINITY;

  get nextAt(): number {
    return this.#paidAt - AHEAD_MS;
  }

  /** Undefined: the listing failed, perhaps for its size. */
  spend(characters: number | undefined, now: number): void {
    const ms = characters === undefined ? AHEAD_MS + AFTER_FAILURE_MS : characters / CHARACTERS_A_MS;
    this.#paidAt = Math.max(this.#paidAt, now) + ms;
  }
}
