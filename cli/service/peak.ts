/** As long as a usual scrape interval, and longer than overload leaves between listings of all nodes. */
export const PEAK_MS = 15_000;

/** The highest of a gauge's recent values. Its latest alone may come from a few nodes, or miss a storm between scrapes. */
export class Peak {
  /** Oldest and highest first. */
  #values: { readonly value: number; readonly at: number }[] = [];

  add(value: number, now: number): void {
    this.#values = [...this.#values.filter((old) => old.value > value && now - old.at < PEAK_MS), { value, at: now }];
  }

  /** Undefined until there is a value. The latest one counts however old it is. */
  at(now: number): number | undefined {
    return (this.#values.find(({ at }) => now - at < PEAK_MS) ?? this.#values.at(-1))?.value;
  }
}
