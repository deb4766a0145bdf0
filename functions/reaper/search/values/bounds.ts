/** All the queries of one request, without their long lists. */
export const MAX_CHARACTERS = 2_000_000;
/** One query string, script or SQL statement, which costs more for each character than JSON does. */
export const MAX_TEXT_CHARACTERS = 200_000;
export const MAX_HEADER_CHARACTERS = 8192;
export const MAX_FIELD_CHARACTERS = 512;
export const MAX_SEARCHES = 1000;
export const MAX_INDICES = 10_000;
export const MAX_DEPTH = 64;
/** Values, objects, terms and tokens, over all the queries of one request. */
export const MAX_STEPS = 300_000;
/** The keys and names that are kept of one request. */
export const MAX_KEPT_CHARACTERS = 4096;
export const MAX_KEYS = 128;

/** Ends the reading of a request that is past a bound, or whose cost may lie in a part that cannot be read. */
export class NotUnderstood extends Error {}

export class Budget {
  #steps = MAX_STEPS;

  spend(steps: number): void {
    this.#steps -= steps;
    if (this.#steps < 0) throw new NotUnderstood();
  }

  /** A text is paid for before it is read. */
  spendOn(text: string): void {
    if (text.length > MAX_TEXT_CHARACTERS) throw new NotUnderstood();
    this.spend(text.length / 2);
  }
}
