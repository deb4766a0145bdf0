import { Pattern } from "../../rules/pattern.js";
import type { Search } from "../../search/searches.js";

/** What was seen of some searches. */
export interface Seen {
  /** Each search counts once, however many looks saw it. */
  seen: number;
  longestMs: number;
  /** The longest that one would have taken with one thread for each shard, which is all that it gets in overload. */
  unslicedMs: number;
  /** The longest was still running at the latest look, so it may have run for longer. */
  stillRunning: boolean;
}

export interface Caller extends Seen {
  readonly name: string;
}

/** Callers with an id in every header would otherwise fill the memory. */
const MAX_CALLERS = 50_000;
/** Only so much of a name is kept. One that is cut is too long to be written into a policy anyway. */
const MAX_NAME_LENGTH = 256;

export const nothingSeen = (): Seen => ({ seen: 0, longestMs: 0, unslicedMs: 0, stillRunning: false });

/** Adds up the searches that a series of looks has seen. */
export class Traffic {
  readonly untagged = nothingSeen();
  /** The searches of the callers that there was no room for. */
  readonly overflow = nothingSeen();
  searches = 0;
  looks = 0;
  readonly #callers = new Map<string, Caller>();
  #running = new Map<string, { readonly record: Seen; readonly looks: number; readonly slices: number }>();

  constructor(private readonly maxCallers = MAX_CALLERS) {}

  get callers(): Caller[] {
    return [...this.#callers.values()];
  }

  /** `slicesOf` gives how many threads each of a search's shards has at this look. */
  add(
    running: readonly { search: Search; caller: string | undefined; ageMs: number }[],
    slicesOf: (search: Search) => number = () => 1,
  ): void {
    const earlier = this.#running;
    this.#running = new Map();
    this.looks += 1;
    for (const { record } of earlier.values()) record.stillRunning = false;
    for (const { search, caller, ageMs } of running) {
      // No limit ever applies to these, so they must not widen one.
      if (["job", "alive", "foreign"].includes(search.owner.is)) continue;
      const before = earlier.get(search.top.id) ?? { record: this.#count(caller), looks: 0, slices: 0 };
      const { record } = before;
      const [looks, slices] = [before.looks + 1, before.slices + slicesOf(search)];
      this.#running.set(search.top.id, { record, looks, slices });
      record.unslicedMs = Math.max(record.unslicedMs, ageMs * Math.max(1, Math.floor(slices / looks)));
      if (ageMs >= record.longestMs) Object.assign(record, { longestMs: ageMs, stillRunning: true });
    }
  }

  #count(caller: string | undefined): Seen {
    const record = caller === undefined ? this.untagged : this.#recordOf(caller);
    record.seen += 1;
    this.searches += 1;
    return record;
  }

  #recordOf(caller: string): Seen {
    // Cloned, because a slice of a string keeps all of it alive.
    const name = structuredClone(caller.slice(0, MAX_NAME_LENGTH));
    const key = new Pattern(name).canonical;
    if (!this.#callers.has(key) && this.#callers.size < this.maxCallers)
      this.#callers.set(key, { name, ...nothingSeen() });
    return this.#callers.get(key) ?? this.overflow;
  }
}
