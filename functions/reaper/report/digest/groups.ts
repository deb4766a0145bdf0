import { fold } from "./folding.js";
import { byBlame, Group, withoutIds } from "./group.js";
import type { Line } from "./line.js";

/** A group for each caller and fingerprint. Past `most`, the rarest are folded together, and the frequent keep their exact counts. */
export class Groups {
  #byKey = new Map<string, Group>();

  constructor(private readonly most: number) {}

  /** Those that took threads or heap come first, however many others grew old behind them. */
  get ranked(): Group[] {
    return [...fold(this.#byKey).values()].filter(({ searches }) => searches > 0).sort(byBlame);
  }

  get(key: string): Group | undefined {
    return this.#byKey.get(key);
  }

  /** Opens the line's group if there is none. */
  open({ cluster, caller, fingerprint, isExport }: Line): Group {
    const pattern = withoutIds(caller);
    const key = `${isExport ? "export" : "one"}\n${cluster}\n${fingerprint}\n${pattern}`;
    return this.#byKey.get(key) ?? this.#add(new Group(key, cluster, pattern));
  }

  include(other: Groups): void {
    for (const group of other.#byKey.values()) this.#add(group);
  }

  #add(group: Group): Group {
    if (this.#byKey.size >= this.most) this.#byKey = fold(this.#byKey, this.most / 2);
    const known = this.#byKey.get(group.key);
    known?.include(group);
    this.#byKey.set(group.key, known ?? group);
    return known ?? group;
  }
}
