import type { Rule } from "./rules.js";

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
  /** The most held time of any that ended by itself. */
  cheapMs?: number;
}

const STEPS_IN_A_DOUBLING = 8;
/** Where some of a likeness are cheap, one must hold this much longer than twice the slowest of those. */
const MARGIN_MS = 400;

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
    history.cheapMs = Math.max(history.cheapMs ?? 0, heldMs);
  }

  /** The search that this one repeats, if it has been seen enough to be cancelled for that. */
  repeatOf({ key, size }: Likeness, isHolding: boolean, heldMs: number): string | undefined {
    const alike = [...(this.#histories.get(key) ?? [])].flatMap(([other, history]) =>
      Math.abs(other - size) <= STEPS_IN_A_DOUBLING ? [history] : [],
    );
    const cheap = alike.flatMap(({ cheapMs }) => cheapMs ?? []);
    const isRepeat =
      cheap.length > 0
        ? isHolding && heldMs > 2 * Math.max(...cheap) + MARGIN_MS
        : alike.some(({ proven }) => proven) || (isHolding && heldMs > 0);
    return isRepeat ? alike.find(({ overdueId }) => overdueId)?.overdueId : undefined;
  }

  #historyOf({ key, size }: Likeness): History {
    const bySize = this.#histories.get(key) ?? new Map<number, History>();
    const history = bySize.get(size) ?? {};
    this.#histories.set(key, bySize.set(size, history));
    return history;
  }
}
