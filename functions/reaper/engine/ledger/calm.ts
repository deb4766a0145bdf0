import type { Values } from "../../search/values/index.js";
import { SURVEY } from "../timing.js";
import type { Form } from "./form.js";
import { covers } from "./likeness.js";

const MOST = { forms: 200, ofAForm: 32 };
/** One search that is seen young may be a slow one that has only just begun. */
const LEAST_SIGHTINGS = 2;
/** The mean of n sightings is taken times 1 + this / n, as a margin for luck. */
const MARGIN = 2;

/** A search that was running on a calm cluster. */
export interface Sighting {
  readonly id: string;
  readonly values: Values;
  readonly ageMs: number;
}

/** How long searches take while nobody waits. In a queue of batches, only that tells the quick ones from the slow. */
export class CalmTimes {
  surveys = 0;
  /** The least recently seen first. */
  readonly #forms = new Map<string, (Sighting & { readonly at: number })[]>();
  #latest = { at: Number.NEGATIVE_INFINITY, sightings: [] as readonly Sighting[] };

  /** A search counts once the next survey shows that it has ended. */
  take(sightings: readonly Sighting[], running: ReadonlySet<string>, at: number): void {
    const ended =
      at < this.#latest.at + 2 * SURVEY.ms ? this.#latest.sightings.filter(({ id }) => !running.has(id)) : [];
    this.#latest = { at, sightings };
    this.surveys += 1;
    for (const sighting of ended) {
      const { form } = sighting.values;
      const earlier = this.#forms.get(form) ?? [];
      this.#forms.delete(form);
      this.#forms.set(form, [...earlier.slice(1 - MOST.ofAForm), { ...sighting, at }]);
    }
    for (const form of [...this.#forms.keys()].slice(0, -MOST.forms)) this.#forms.delete(form);
  }

  /** How long such a search usually takes, by those of its class or larger. Undefined when too few were seen. */
  usualMs(values: Values, form: Form, now: number): number | undefined {
    const seen = (this.#forms.get(values.form) ?? []).filter(
      (one) => now < one.at + SURVEY.keptMs && covers(values, one.values) && form.haveSameNames(one.values, values),
    );
    if (seen.length < LEAST_SIGHTINGS) return undefined;
    // A search is seen halfway through its life, on average. Slow ones are seen more often, so this errs on the long side.
    const meanMs = (2 * seen.reduce((sum, { ageMs }) => sum + ageMs + 1, 0)) / seen.length;
    return meanMs * (1 + MARGIN / seen.length);
  }
}
