import { Fields } from "../values/fields.js";

export const VALUE = "?";
export const MORE = "…";

/** Far more than fits in a shape, since the items of a list mostly look alike. */
const MAX_STEPS = 2000;
const MAX_ITEMS = 50;
const MAX_DEPTH = 40;
/** Over all the query strings, scripts, wrappers and statements of one request. */
const MAX_CHARACTERS = 20_000;

/** One drawing of a shape: the work that is left for it, and the values that it has hidden. */
export class Outline {
  readonly #fields: Fields;
  readonly #hidden = new Set<string>();
  #steps = MAX_STEPS;
  #characters = MAX_CHARACTERS;
  #depth = 0;

  constructor(users?: ReadonlySet<string>) {
    this.#fields = new Fields(users);
  }

  /** The values that were also shown as a part of a field's name. */
  get users(): ReadonlySet<string> {
    return new Set([...this.#fields.kept].filter((part) => this.#hidden.has(part)));
  }

  hide(value: unknown): string {
    for (const one of Array.isArray(value) ? value.slice(0, MAX_ITEMS) : [value])
      if (typeof one === "string") this.#hidden.add(one);
    return VALUE;
  }

  field(name: string): string {
    return this.#fields.shown(name) ?? VALUE;
  }

  /** As much of a text as may still be read. */
  take(text: string): string {
    const taken = text.slice(0, this.#characters);
    this.#characters -= taken.length;
    return taken;
  }

  /** The different shapes among these items, without the empty ones. The last is `…` if some were not read. */
  each<T>(items: readonly T[], draw: (item: T, at: number) => string): string[] {
    const shapes = new Set<string>();
    this.#depth += 1;
    for (const [at, item] of items.entries()) {
      const isSpent = at >= MAX_ITEMS || this.#depth > MAX_DEPTH || this.#steps-- <= 0;
      shapes.add(isSpent ? MORE : draw(item, at));
      if (isSpent) break;
    }
    this.#depth -= 1;
    shapes.delete("");
    return [...shapes];
  }
}
