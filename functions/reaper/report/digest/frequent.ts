const MAX_VALUES = 8;

/** The most frequent of any number of texts. */
export class Frequent {
  /** Whether some were seen that are not among `values`. */
  hasMore = false;
  readonly #entries: { value: string; count: number }[] = [];

  /** The most frequent first. */
  get values(): string[] {
    return this.#entries.toSorted((a, b) => b.count - a.count).map(({ value }) => value);
  }

  get size(): number {
    return this.#entries.length;
  }

  /** Undefined unless all that were seen are the same. */
  get only(): string | undefined {
    return this.#entries.length === 1 ? this.#entries[0]?.value : undefined;
  }

  add(value: string | undefined, count = 1): void {
    if (value === undefined) return;
    const entry = this.#entries.find((known) => known.value === value);
    if (entry) entry.count += count;
    else if (this.#entries.length < MAX_VALUES) this.#entries.push({ value, count });
    else {
      // The "space-saving" rule: a newcomer takes over the rarest entry, so a text that is frequent always gets in.
      const rarest = this.#entries.reduce((a, b) => (b.count <= a.count ? b : a));
      rarest.value = value;
      rarest.count += count;
      this.hasMore = true;
    }
  }

  include(other: Frequent): void {
    for (const { value, count } of other.#entries) this.add(value, count);
    this.hasMore ||= other.hasMore;
  }
}
