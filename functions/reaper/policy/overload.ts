import { formatDuration } from "../text.js";
import { isShardFetch } from "./actions.js";
import { HeldTime, type Span } from "./held-time.js";
import type { Cause, Overdue, Verdict } from "./judge.js";
import { type OverloadLimit, overloadLimitOf } from "./overload-limit.js";
import { type Likeness, likenessOf, Repeats, type Shape } from "./repeats.js";
import { NEVER, type Policy, type Rule } from "./rules.js";
import { isCancelled, type Search } from "./searches.js";
import type { Threads } from "./threads.js";

/** An overload is over, and all that was learnt in it lapses, once no node has been overloaded for this long. */
export const CALM_MS = 10_000;

/** A search with a shard task on a node of this overload. */
interface Involved {
  verdict: Verdict;
  /** It was seen in a queue before it held any thread. */
  waited: boolean;
  /** By anyone, so its end says nothing of its cost. */
  cancelled: boolean;
  /** Its query ended by itself, and `Repeats` has been told. */
  seenCheap: boolean;
}

export interface Holder {
  readonly verdict: Verdict;
  readonly heldMs: number;
  readonly reason: string;
}

/** What is remembered from look to look during one overload, and the verdicts that follow from it. */
export class Overload {
  /** When each node was last seen overloaded. */
  readonly #overloadedAt = new Map<string, number>();
  readonly #held = new HeldTime();
  readonly #repeats = new Repeats();
  /** By top task: those on threads first, then those that wait, in their order. */
  #involved = new Map<string, Involved>();

  constructor(
    private readonly policy: Policy,
    private readonly shapeOf: (search: Search) => Shape | undefined,
  ) {}

  /** Minus infinity until a node is overloaded. */
  get lastsUntil(): number {
    return Math.max(...this.#overloadedAt.values()) + CALM_MS;
  }

  missLook(): void {
    this.#held.missLook();
  }

  observe(threads: Threads, verdicts: readonly Verdict[], span: Span): void {
    for (const { node, overloaded } of threads.nodes) if (overloaded) this.#overloadedAt.set(node, span.askedAt);
    this.#held.add(threads, span);
    const running = new Map(verdicts.map((verdict) => [verdict.search.top.id, verdict]));
    const involved = new Map<string, Involved>();
    const nodes = threads.nodes.filter(
      ({ node }) => (this.#overloadedAt.get(node) ?? Number.NEGATIVE_INFINITY) + CALM_MS > span.askedAt,
    );
    for (const task of (["holding", "unsure", "waiting"] as const).flatMap((list) =>
      nodes.flatMap((node) => node[list]),
    )) {
      const id = threads.topOf(task) ?? "";
      const verdict = running.get(id);
      if (!verdict || involved.has(id)) continue;
      const earlier = this.#involved.get(id);
      const waited = earlier?.waited ?? threads.states.get(id) === "waiting";
      const cancelled =
        earlier?.cancelled || isCancelled(verdict.search) || (verdict.verdict === "overdue" && !verdict.rule.dryRun);
      involved.set(id, { verdict, waited, cancelled, seenCheap: earlier?.seenCheap ?? false });
    }
    for (const [id, earlier] of this.#involved) {
      // Its work on these nodes is done, even if it goes on elsewhere.
      if (!involved.has(id)) this.#noteCheap(earlier);
      if (!running.has(id)) this.#held.forget(id);
    }
    this.#involved = involved;
  }

  /** The first `most` searches whose parent or description is worth finding out. */
  toLookUp(most: number): Search[] {
    const searches: Search[] = [];
    for (const [id, { verdict, cancelled }] of this.#involved) {
      if (searches.length >= most) break;
      const { search } = verdict;
      const isKnown = this.shapeOf(search) && search.owner.is !== "unlisted";
      if (cancelled || isKnown || !(this.policy.overloadRepeats || this.#held.isHolding(id))) continue;
      const { is } = this.#limitOf(search);
      if (is === "in-doubt" || (is === "limited" && this.policy.overloadRepeats)) searches.push(search);
    }
    return searches;
  }

  /** The searches that have become overdue. `verdicts` are of the latest look, with whatever was looked up since. */
  judge(verdicts: readonly Verdict[]): Overdue[] {
    for (const verdict of verdicts) {
      const involved = this.#involved.get(verdict.search.top.id);
      if (!involved) continue;
      involved.verdict = verdict;
      // Its fetch joins the back of the queue, so its end may come long after its query's.
      if (verdict.search.tasks.some(isShardFetch)) this.#noteCheap(involved);
    }
    const overdue: Overdue[] = [];
    for (const [id, involved] of this.#involved) {
      const { verdict, waited, cancelled } = involved;
      const [isHolding, heldMs] = [this.#held.isHolding(id), this.#held.of(id)];
      if (cancelled || !(isHolding || this.shapeOf(verdict.search))) continue;
      const limit = this.#limitOf(verdict.search);
      if (limit.is !== "limited") continue;
      const likeness = this.#likenessOf(verdict.search, limit);
      const cause = this.#causeOf(id, limit.rule, likeness);
      if (!cause) continue;
      involved.cancelled = true;
      if (likeness && cause.cause === "overload") this.#repeats.heldWholeLimit(likeness, id);
      if (likeness && waited && heldMs > 0) this.#repeats.waitedAndThenHeld(likeness);
      const reason =
        cause.cause === "repeat"
          ? `a repeat of ${cause.repeatOf}`
          : `past its overload limit of ${formatDuration(limit.rule.limitMs)}`;
      overdue.push({ ...verdict, verdict: "overdue", rule: limit.rule, cause, reason });
    }
    return overdue;
  }

  /** When the next search on a thread will have held it for as long as it may, after `now`. */
  dueAt(now: number): number {
    let soonest = NEVER;
    for (const [id, { verdict, cancelled }] of this.#involved) {
      const limit = this.#held.isHolding(id) && !cancelled ? this.#limitOf(verdict.search) : undefined;
      if (limit?.is !== "limited") continue;
      const { limitMs } = limit.rule;
      const likeness = this.#likenessOf(verdict.search, limit);
      const allowedMs = (likeness && this.#repeats.find(likeness, limitMs)?.allowedMs) ?? limitMs;
      const at = this.#held.passesAt(id, Math.min(limitMs, allowedMs));
      if (at > now) soonest = Math.min(soonest, at);
    }
    return soonest;
  }

  /** The searches on threads that no overload limit will end. */
  sparedHolders(): Holder[] {
    return [...this.#involved].flatMap(([id, { verdict, cancelled }]) => {
      const limit = this.#held.isHolding(id) && !cancelled ? this.#limitOf(verdict.search) : undefined;
      return limit && limit.is !== "limited" ? [{ verdict, heldMs: this.#held.of(id), reason: limit.reason }] : [];
    });
  }

  #noteCheap(involved: Involved): void {
    const { search } = involved.verdict;
    const likeness = involved.cancelled || involved.seenCheap ? undefined : this.#likenessOf(search);
    if (!likeness) return;
    involved.seenCheap = true;
    this.#repeats.endedByItself(likeness, this.#held.of(search.top.id));
  }

  #causeOf(id: string, { limitMs }: Rule, likeness: Likeness | undefined): Cause | undefined {
    const heldMs = this.#held.of(id);
    const hasHeld = (ms: number): boolean => this.#held.isHolding(id) && heldMs > ms;
    if (hasHeld(limitMs)) return { cause: "overload", heldMs };
    const repeat = likeness && this.#repeats.find(likeness, limitMs);
    if (!repeat || (repeat.allowedMs !== undefined && !hasHeld(repeat.allowedMs))) return undefined;
    return { cause: "repeat", heldMs, repeatOf: repeat.repeatOf };
  }

  #limitOf(search: Search): OverloadLimit {
    return overloadLimitOf(search, this.policy, this.shapeOf(search)?.indices);
  }

  #likenessOf(search: Search, limit?: OverloadLimit): Likeness | undefined {
    const shape = this.policy.overloadRepeats ? this.shapeOf(search) : undefined;
    const found = shape && (limit ?? this.#limitOf(search));
    return found?.is === "limited" ? likenessOf(found.rule, shape) : undefined;
  }
}
