import type { Rule } from "../rules/rules.js";

/** What the policy keeps of a search's description. */
export interface Shape {
  /** Undefined when the description does not show all of them. */
  readonly indices: readonly string[] | undefined;
  readonly fingerprint: string | undefined;
  readonly queryLength: number;
}

/** Searches are alike when they share a `key`, and their sizes are within `STEPS_IN_A_DOUBLING` of each other. */
export interface Likeness {
  readonly key: string;
  readonly size: number;
}

/** What has become of the searches of one key and size. */
interface History {
  /** One that held a thread for its whole limit. */
  overdueId?: string;
  /** One was seen to wait, then got a thread, and was cancelled for holding it. */
  proven?: boolean;
  /** The held times of the latest that ended by themselves. */
  cheapMs: readonly number[];
}

/** A search is like one that was cancelled for overload, and so is given less than its limit. */
export interface Repeat {
  readonly repeatOf: string;
  /** The held time that it may have. Undefined when it is to be cancelled at first sight, even while it waits. */
  readonly allowedMs: number | undefined;
}

const STEPS_IN_A_DOUBLING = 8;
/** Enough for a cheap search to show itself by ending. */
const SHARE_OF_LIMIT = 1 / 3;
/** A cheap search that was seen at only one look may still have held its thread for this long. */
const UNSEEN_MS = 250;
/** Few, so that one cheap search that met a pause does not give every runaway more time for good. */
const CHEAP_REMEMBERED = 8;

/** Undefined for a search that is never a repeat. */
export function likenessOf(rule: Rule, shape: Shape | undefined): Likeness | undefined {
  if (!shape?.indices || !shape.fingerprint) return undefined;
  const size = Math.round(STEPS_IN_A_DOUBLING * Math.log2(shape.queryLength + 1));
  return { key: JSON.stringify([rule.name, shape.fingerprint, shape.indices.toSorted()]), size };
}

/** Remembers how searches fared in this overload, and tells which of those that follow are repeats. */
export class Repeats {
  readonly #histories = new Map<string, Map<number, History>>();

  heldWholeLimit(likeness: Likeness, taskId: string): void {
    this.#historyOf(likeness).overdueId ??= taskId;
  }

  waitedAndThenHeld(likeness: Likeness): void {
    this.#historyOf(likeness).proven = true;
  }

  endedByItself(likeness: Likeness, heldMs: number): void {
    const history = this.#historyOf(likeness);
    history.cheapMs = [...history.cheapMs, heldMs].slice(-CHEAP_REMEMBERED);
  }

  /** Undefined unless a search like this has held a thread for its whole limit. */
  find({ key, size }: Likeness, limitMs: number): Repeat | undefined {
    const alike = [...(this.#histories.get(key) ?? [])].flatMap(([other, history]) =>
      Math.abs(other - size) <= STEPS_IN_A_DOUBLING ? [history] : [],
    );
    const repeatOf = alike.find(({ overdueId }) => overdueId)?.overdueId;
    if (repeatOf === undefined) return undefined;
    const cheapMs = alike.flatMap((history) => history.cheapMs);
    const shareMs = SHARE_OF_LIMIT * limitMs;
    if (cheapMs.length > 0) return { repeatOf, allowedMs: shareMs + Math.max(UNSEEN_MS, ...cheapMs) };
    return { repeatOf, allowedMs: alike.some(({ proven }) => proven) ? undefined : shareMs };
  }

  #historyOf({ key, size }: Likeness): History {
    const bySize = this.#histories.get(key) ?? new Map<number, History>();
    const history = bySize.get(size) ?? { cheapMs: [] };
    this.#histories.set(key, bySize.set(size, history));
    return history;
  }
}
