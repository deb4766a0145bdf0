import type { Values } from "../../search/values/index.js";
import { type Cost, costOf } from "./cost.js";
import { type Form, roundedSizes } from "./form.js";
import type { Ledger } from "./ledger.js";

/** What the ledger says of one search's class. */
export interface Classed {
  readonly values: Values;
  readonly form: Form;
  readonly cost: Cost;
  /** Its form, and its names that come back. */
  readonly kind: string;
  /** How long it takes on a calm cluster, if that was seen. */
  readonly calmMs: number | undefined;
}

/** The ledger's answers for one sample. A hundred nodes ask about the same searches, so each is worked out once. */
export class Classes {
  readonly #bySearch = new Map<Values, Classed>();
  readonly #costs = new Map<string, Cost>();

  constructor(
    private readonly ledger: Ledger,
    private readonly now: number,
  ) {}

  of(values: Values): Classed | undefined {
    const known = this.#bySearch.get(values);
    const form = known ? undefined : this.ledger.formOf(values);
    if (!form) return known;
    const kind = `${values.form} ${form.namesOf(values)}`;
    const cost = this.#costOf({ values, form, kind }, 1);
    const classed = { values, form, cost, kind, calmMs: this.ledger.calm.usualMs(values, form, this.now) };
    this.#bySearch.set(values, classed);
    return classed;
  }

  /** The cost that it shares with its class may be that of a search twice its size. This is for one of nearly its own. */
  closeCostOf(classed: Classed): Cost {
    return this.#costOf(classed, 8);
  }

  #costOf({ values, form, kind }: Pick<Classed, "values" | "form" | "kind">, steps: number): Cost {
    const key = `${kind} ${steps} ${roundedSizes(values, steps)}`;
    const cost = this.#costs.get(key) ?? costOf(form, values);
    this.#costs.set(key, cost);
    return cost;
  }
}
