import { NEVER } from "../../rules/rules.js";
import type { Surveyed } from "../messages.js";
import type { Memory } from "../records/memory.js";
import { SURVEY } from "../timing.js";
import { DescriptionBudget } from "./description-budget.js";
import type { Outbox } from "./under-way.js";

/** Each of these has a description in the answer. */
const MAX_ACTIVE_THREADS = 200;

/** Lists the running searches with their descriptions, while a cluster that may run batches is calm. */
export class Surveys {
  readonly #budget = new DescriptionBudget();
  #askedAt = Number.NEGATIVE_INFINITY;
  #isUnderWay = false;

  constructor(
    private readonly memory: Memory,
    private readonly deadline: number,
  ) {}

  /** Returns when the next is due. */
  ask(out: Outbox, now: number): number {
    const nodes = [...this.memory.nodes.values()];
    if (this.#isUnderWay || nodes.length < 2 || !nodes.some(({ pool }) => pool?.mayBatch) || !this.#isCalm(now))
      return NEVER;
    if (nodes.reduce((sum, { pool }) => sum + (pool?.active ?? 0), 0) > MAX_ACTIVE_THREADS) return NEVER;
    const intervalMs = this.memory.ledger.calm.surveys < SURVEY.quickOnes ? SURVEY.quickMs : SURVEY.ms;
    const at = Math.max(this.#askedAt + intervalMs, this.#budget.nextAt, now);
    if (at + SURVEY.timeoutMs > this.deadline) return NEVER;
    if (at > now) return at;
    this.#askedAt = now;
    this.#isUnderWay = true;
    out.requests.push({ is: "survey", timeoutMs: SURVEY.timeoutMs });
    return NEVER;
  }

  take(result: Surveyed | Error, out: Outbox, now: number): void {
    this.#isUnderWay = false;
    this.#budget.spend(result instanceof Error ? undefined : result.characters, now);
    if (result instanceof Error) out.events.push({ is: "failed", what: "survey", error: result });
    else if (this.#isCalm(now)) this.memory.ledger.calm.take(result.sightings, new Set(result.running), now);
  }

  #isCalm(now: number): boolean {
    return [...this.memory.nodes.values()].every((node) => !node.hasQueue && now >= node.calmAt);
  }
}
