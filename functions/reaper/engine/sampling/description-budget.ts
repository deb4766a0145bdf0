/** Characters in a millisecond. */
const RATE = { least: 100, forANode: 20 };
/** So much may be spent ahead, or a dashboard that opens would leave a gap. */
const AHEAD_MS = 5000;
const AFTER_FAILURE_MS = 30_000;
/** What a description is taken to be until some have been read. */
const UNKNOWN_CHARACTERS = 10_000;

/** A detailed listing carries every running query, so it is sent only while those are small, and large ones put off the next. */
export class DescriptionBudget {
  #paidAt = Number.NEGATIVE_INFINITY;
  #usualCharacters: number | undefined;
  #rate = RATE.least;

  get nextAt(): number {
    return this.#paidAt - AHEAD_MS;
  }

  /** The budget is larger while more `nodes` are sampled. */
  allows(searches: number, nodes: number, now: number): boolean {
    this.#rate = Math.max(RATE.least, RATE.forANode * nodes);
    return now >= this.nextAt && searches * (this.#usualCharacters ?? UNKNOWN_CHARACTERS) <= AHEAD_MS * this.#rate;
  }

  /** A mean that one large description moves much, and for long. */
  saw(characters: number): void {
    this.#usualCharacters = (31 * (this.#usualCharacters ?? characters) + characters) / 32;
  }

  /** Undefined: the listing failed, perhaps for its size. */
  spend(characters: number | undefined, now: number): void {
    const ms = characters === undefined ? AHEAD_MS + AFTER_FAILURE_MS : characters / this.#rate;
    this.#paidAt = Math.max(this.#paidAt, now) + ms;
  }
}
