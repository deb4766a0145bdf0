import { NEVER } from "../../rules/rules.js";
import type { Surveyed, View } from "../messages.js";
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
    if (this.#isUnderWay || nodes.length < 2 || !mayBatch(this.memory) || !isCalm(this.memory, now)) return NEVER;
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
    else if (isCalm(this.memory, now)) this.memory.ledger.calm.take(result.sightings, new Set(result.running), now);
  }
}

/** A view that has described its searches is as good as a survey. */
export function takeCalmView({ findings }: View, memory: Memory, now: number): void {
  if (!mayBatch(memory) || !isCalm(memory, now)) return;
  const all = findings.map(({ verdict: { search }, values }) => ({ top: search.top, values }));
  const sightings = all.flatMap(({ top, values }) => (values ? { id: top.id, values, ageMs: top.runningMs } : []));
  memory.ledger.calm.take(sightings, new Set(all.map(({ top }) => top.id)), now);
}

function mayBatch({ nodes }: Memory): boolean {
  return [...nodes.values()].some(({ pool }) => pool?.mayBatch);
}

function isCalm({ nodes }: Memory, now: number): boolean {
  return [...nodes.values()].every((node) => !node.hasQueue && now >= node.calmAt);
}
