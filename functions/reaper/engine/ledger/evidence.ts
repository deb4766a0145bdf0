import type { Rule } from "../../rules/rules.js";
import type { Values } from "../../search/values/index.js";
import { Series } from "./series.js";

/** Callers may send ever new shapes. Those that never proved costly make room first. */
const MAX_SERIES = 100;

/** How searches have fared on the sampled nodes, series by series. */
export class Evidence {
  /** The least recently used first. */
  readonly #series = new Map<string, Series>();

  /** Undefined while no search of this series, under this overload limit, has been costly, slow or cheap. */
  find(rule: Rule, values: Values): Series | undefined {
    return this.#series.get(keyOf(rule, values));
  }

  seriesOf(rule: Rule, values: Values): Series {
    const key = keyOf(rule, values);
    const series = this.#series.get(key) ?? new Series();
    this.#series.delete(key);
    if (this.#series.size >= MAX_SERIES) {
      const all = [...this.#series];
      const [evicted = ""] = all.find(([, { hasProof }]) => !hasProof) ?? all[0] ?? [];
      this.#series.delete(evicted);
    }
    this.#series.set(key, series);
    return series;
  }

  forget(now: number): void {
    for (const [key, series] of this.#series) if (!series.forget(now)) this.#series.delete(key);
  }
}

function keyOf({ name }: Rule, { form }: Values): string {
  return `${form} ${name}`;
}
