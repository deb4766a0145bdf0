const MAX_VALUES = 8;

/** The most frequent of any number of texts. */
export class Frequent {
  /** Whether some were seen that are not among `values`. */
  hasMore = false;
  /** A log may open a million of these that see one text each, so the first needs no list. */
  #first: string | undefined;
  #firstCount = 0;
  #entries: { value: string; count: number }[] | undefined;

  /** The most frequent first. */
  get values(): string[] {
    if (!this.#entries) return this.#first === undefined ? [] : [this.#first];
    return this.#entries.toSorted((a, b) => b.count - a.count).map(({ value }) => value);
  }

  get size(): number {
    return this.#entries?.length ?? Number(this.#first !== undefined);
  }

  /** Undefined unless all that were seen are the same. */
  get only(): string | undefined {
    return this.#entries ? undefined : this.#first;
  }

  add(value: string | undefined, count = 1): void {
    if (value === undefined) return;
    this.#first ??= value;
    if (!this.#entries && value === this.#first) {
      this.#firstCount += count;
      return;
    }
    this.#entries ??= [{ value: this.#first, count: this.#firstCount }];
    let rarest = this.#entries[0];
    for (const entry of this.#entries) {
      if (entry.value === value) {
        entry.count += count;
        return;
      }
      if (!rarest || entry.count <= rarest.count) rarest = entry;
    }
    if (!rarest || this.#entries.length < MAX_VALUES) this.#entries.push({ value, count });
    else {
      // The "space-saving" rule: a newcomer takes over the rarest entry, so a text that is frequent always gets in.
      rarest.value = value;
      rarest.count += count;
      this.hasMore = true;
    }
  }

  include(other: Frequent): void {
    if (other.#entries) for (const { value, count } of other.#entries) this.add(value, count);
    else this.add(other.#first, other.#firstCount);
    this.hasMore ||= other.hasMore;
  }
}
