import { type OverloadLimit, overloadLimitOf } from "../rules/overload-limit.js";
import { NEVER, type Policy, type Rule } from "../rules/rules.js";
import type { Cause, Overdue, Verdict } from "../rules/verdict.js";
import { isShardFetch } from "../search/actions.js";
import { isCancelled, type Search } from "../search/searches.js";
import type { Threads } from "../search/threads.js";
import { formatDuration } from "../text.js";
import { Backlog } from "./backlog.js";
import { HeldTime, type Span } from "./held-time.js";
import { type Likeness, likenessOf, Repeats, type Shape } from "./repeats.js";

/** No repeat is cancelled on a node that has not been overloaded for this long. */
const CALM_MS = 10_000;

/** For one search, so that those whose look-ups fail leave room for others. */
const MAX_LOOK_UPS = 3;

/** A search with a shard task on a node of this overload. */
interface Involved {
  verdict: Verdict;
  /** None of its nodes has been overloaded within `CALM_MS`. It is followed only to learn whether it is cheap. */
  onCalmNodes: boolean;
  /** It was seen in a queue before it held any thread. */
  waited: boolean;
  /** Either way, its end says nothing of its cost. `here`: it was found overdue in this invocation. */
  cancelled: "here" | "elsewhere" | undefined;
  lookUps: number;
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
  /** Until when each node that was seen overloaded is taken to have stayed so. */
  readonly #overloadedUntil = new Map<string, number>();
  readonly #held = new HeldTime();
  readonly #repeats = new Repeats();
  readonly #backlog = new Backlog();
  /** By top task: those on threads first, then those that wait, in their order. */
  #involved = new Map<string, Involved>();
  #lookedAt = Number.NEGATIVE_INFINITY;
  #lastRepeatAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly policy: Policy,
    private readonly shapeOf: (search: Search) => Shape | undefined,
  ) {}

  /**
   * When all that was learnt lapses. Minus infinity until a node is overloaded.
   * A repeat puts it off, since a calm that comes from cancelling repeats ends as soon as that stops.
   */
  get lastsUntil(): number {
    return Math.max(this.#lastRepeatAt, ...this.#overloadedUntil.values()) + CALM_MS;
  }

  missLook(): void {
    this.#held.missLook();
  }

  observe(threads: Threads, verdicts: readonly Verdict[], span: Span): void {
    // A slow look is followed by as long a rest, and neither shows that the node has been calm.
    const until = span.endedAt + (span.endedAt - span.askedAt);
    for (const { node, overloaded } of threads.nodes) if (overloaded) this.#overloadedUntil.set(node, until);
    this.#lookedAt = span.askedAt;
    this.#held.add(threads, span);
    const running = new Map(verdicts.map((verdict) => [verdict.search.top.id, verdict]));
    const involved = new Map<string, Involved>();
    const nodes = threads.nodes.filter(({ node }) => this.#overloadedUntil.has(node));
    this.#backlog.observe(threads, nodes, (id) => running.has(id), span.endedAt);
    for (const task of (["holding", "unsure", "waiting"] as const).flatMap((list) =>
      nodes.flatMap((node) => node[list]),
    )) {
      const id = threads.topOf(task) ?? "";
      const verdict = running.get(id);
      if (!verdict) continue;
      const [onCalmNodes, seen] = [this.#isCalm(task.node), involved.get(id)];
      const waited = threads.states.get(id) === "waiting";
      const known = this.#involved.get(id) ?? { waited, cancelled: undefined, seenCheap: false, lookUps: 0 };
      if (seen) seen.onCalmNodes &&= onCalmNodes;
      else involved.set(id, { ...known, verdict, onCalmNodes });
    }
    for (const [id, earlier] of this.#involved) {
      // Its work on these nodes is done, even if it goes on elsewhere.
      if (!involved.has(id)) this.#noteCheap(earlier);
      if (!running.has(id)) this.#held.forget(id);
    }
    this.#involved = involved;
    for (const known of involved.values()) {
      const { verdict } = known;
      const isCancelledForAge = verdict.verdict === "overdue" && !verdict.rule.dryRun;
      if (isCancelledForAge && !this.putsOffAgeLimit(verdict, span.endedAt)) known.cancelled = "here";
      else if (isCancelled(verdict.search)) known.cancelled ??= "elsewhere";
    }
  }

  /**
   * Whether a search that grew old in a queue is left to its overload limit for now. Cancelling all such searches would
   * use up the cap, and end each runaway before it had shown itself to be one, so that no repeat was ever known.
   */
  putsOffAgeLimit(verdict: Verdict, now: number): boolean {
    const { id } = verdict.search.top;
    if (verdict.verdict !== "overdue" || !this.#backlog.has(id, now) || this.#involved.get(id)?.cancelled) return false;
    const limit = this.#limitOf(verdict.search);
    // An overload limit that is only being tried out relieves nothing.
    return limit.is === "limited" && (verdict.rule.dryRun || !limit.rule.dryRun);
  }

  /** The first `most` searches whose parent or description is worth finding out. Each counts as looked up. */
  toLookUp(most: number): Search[] {
    const searches: Search[] = [];
    for (const [id, involved] of this.#involved) {
      if (searches.length >= most) break;
      const { verdict, cancelled } = involved;
      const { search } = verdict;
      const isKnown = this.shapeOf(search) && search.owner.is !== "unlisted";
      if (cancelled || isKnown || !(this.policy.overloadRepeats || this.#held.isHolding(id))) continue;
      const { is } = this.#limitOf(search);
      if (is === "spared" || (is === "limited" && !this.policy.overloadRepeats)) continue;
      if (++involved.lookUps <= MAX_LOOK_UPS) searches.push(search);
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
      const { verdict, onCalmNodes, waited, cancelled } = involved;
      const [isHolding, heldMs] = [this.#held.isHolding(id), this.#held.of(id)];
      if (cancelled || onCalmNodes || !(isHolding || this.shapeOf(verdict.search))) continue;
      const limit = this.#limitOf(verdict.search);
      if (limit.is !== "limited") continue;
      const likeness = this.#likenessOf(verdict.search, limit);
      const cause = this.#causeOf(id, limit.rule, likeness);
      if (!cause) continue;
      involved.cancelled = "here";
      if (cause.cause === "repeat") this.#lastRepeatAt = this.#lookedAt;
      if (!limit.rule.dryRun) this.#backlog.cancelledForOverload();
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

  /** When the next search on a thread will have held it for as long as it may. */
  get dueAt(): number {
    let soonest = NEVER;
    for (const [id, { verdict, cancelled }] of this.#involved) {
      const limit = this.#held.isHolding(id) && !cancelled ? this.#limitOf(verdict.search) : undefined;
      if (limit?.is !== "limited") continue;
      const { limitMs } = limit.rule;
      const likeness = this.#likenessOf(verdict.search, limit);
      const allowedMs = (likeness && this.#repeats.find(likeness, limitMs)?.allowedMs) ?? limitMs;
      soonest = Math.min(soonest, this.#held.passesAt(id, Math.min(limitMs, allowedMs)));
    }
    return soonest;
  }

  /** Whether a search on a thread is being cancelled, for either limit. */
  get isRelieved(): boolean {
    return [...this.#involved].some(([id, { cancelled }]) => cancelled === "here" && this.#held.isHolding(id));
  }

  /** The searches on threads that no overload limit will end. */
  sparedHolders(): Holder[] {
    return [...this.#involved].flatMap(([id, { verdict, cancelled }]) => {
      if (!this.#held.isHolding(id) || cancelled === "here") return [];
      const heldMs = this.#held.of(id);
      if (cancelled) return [{ verdict, heldMs, reason: "it was cancelled earlier, and has not stopped" }];
      const limit = this.#limitOf(verdict.search);
      return limit.is === "limited" ? [] : [{ verdict, heldMs, reason: limit.reason }];
    });
  }

  #isCalm(node: string): boolean {
    return (this.#overloadedUntil.get(node) ?? Number.NEGATIVE_INFINITY) + CALM_MS <= this.#lookedAt;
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
