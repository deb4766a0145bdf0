import { MAX_CHARACTERS } from "../../search/values/bounds.js";
import type { LookUpRequest } from "../messages.js";
import type { Fact, Found, SearchRecord } from "../records/search-record.js";
import { LOOK_UP_MS, MIN_LOOK_UP_MS } from "../timing.js";
import { DescriptionBudget } from "./description-budget.js";
import type { Outbox } from "./under-way.js";

/** Requests under way at once. The description of a search that is about to be cancelled may go beyond `inTurn`. */
const AT_ONCE = { inTurn: 25, beforeCancel: 32 };

/** Enough descriptions to show that they are hard to get, and to notice when that is over. */
const FEW = 2;

/** `verdict`: a cancel may hang on it. `report`: it only adds to an audit line or a view. */
export type Need = "verdict" | "report";

interface LookUp {
  readonly fact: Fact;
  readonly first: SearchRecord;
  /** Several shard tasks may miss the same parent. */
  readonly records: Set<SearchRecord>;
  until: number;
  request?: LookUpRequest;
}

/** Asks about searches one by one, since a detailed listing carries every query in the cluster. */
export class LookUps {
  readonly budget = new DescriptionBudget();
  /** How many descriptions in a row have failed, or were huge. */
  #hardInARow = 0;
  readonly #open = new Map<string, LookUp>();
  readonly #queued: Record<Need, LookUp[]> = { verdict: [], report: [] };
  #underWay = 0;

  constructor(private readonly deadline: number) {}

  get isIdle(): boolean {
    return this.#underWay === 0;
  }

  /** The most descriptions to ask for, where `wanted` would be of use. A server that is struggling with them gets few. */
  mostDescriptions(wanted: number): number {
    return this.#hardInARow >= FEW ? Math.min(wanted, FEW) : wanted;
  }

  awaits(record: SearchRecord, fact?: Fact): boolean {
    const facts = fact ? [fact] : (["parent", "description", "shards"] as const);
    return facts.some((one) => this.#open.get(keyOf(one, record))?.records.has(record));
  }

  /** It is sent in its turn, and is over within `withinMs`. */
  ask(fact: Fact, record: SearchRecord, need: Need, withinMs: number, now: number): void {
    const open = this.#open.get(keyOf(fact, record));
    const lookUp = open ?? this.#add(fact, record, now + withinMs);
    lookUp.records.add(record);
    if (!open || (need === "verdict" && !open.request)) this.#queued[need].push(lookUp);
  }

  /** For a search that is about to be cancelled: at once, or not at all. */
  describeNow(record: SearchRecord, withinMs: number, out: Outbox, now: number): void {
    const open = this.#open.get(keyOf("description", record));
    if (record.described || open?.request || this.#underWay >= AT_ONCE.beforeCancel) return;
    if (open) open.until = Math.min(now + withinMs, this.deadline);
    if (this.deadline - now >= MIN_LOOK_UP_MS)
      this.#send(open ?? this.#add("description", record, now + withinMs), out, now);
  }

  /** Sends what has its turn. Returns the searches whose look-ups ran out of time before that. */
  send(out: Outbox, now: number): SearchRecord[] {
    const unasked: SearchRecord[] = [];
    for (const queue of Object.values(this.#queued)) {
      // One whose listing has its description takes no request.
      while (this.#underWay < AT_ONCE.inTurn || queue[0]?.first.search.top.description !== undefined) {
        const lookUp = queue.shift();
        if (!lookUp) break;
        const isWaiting = !lookUp.request && this.#open.get(keyOf(lookUp.fact, lookUp.first)) === lookUp;
        if (isWaiting && !this.#send(lookUp, out, now)) unasked.push(...lookUp.records);
      }
    }
    return unasked;
  }

  /** Returns the searches that were waiting for this answer, each of which has now learnt it. */
  take(request: LookUpRequest, found: Found, out: Outbox, now: number): SearchRecord[] {
    const key = keyOf(request.is, request);
    const records = [...(this.#open.get(key)?.records ?? [])];
    this.#open.delete(key);
    this.#underWay -= 1;
    if (found.error)
      out.events.push({ is: "failed", what: request.is, error: found.error, taskId: request.search.top.id });
    const characters = found.described?.characters;
    if (characters !== undefined) this.budget.saw(characters);
    if (found.error || characters !== undefined)
      this.#hardInARow = characters !== undefined && characters <= MAX_CHARACTERS ? 0 : this.#hardInARow + 1;
    for (const record of records) record.learn(request.is, found, now);
    return records;
  }

  #add(fact: Fact, first: SearchRecord, until: number): LookUp {
    const lookUp = { fact, first, records: new Set([first]), until: Math.min(until, this.deadline) };
    this.#open.set(keyOf(fact, first), lookUp);
    return lookUp;
  }

  #send(lookUp: LookUp, out: Outbox, now: number): boolean {
    const { fact, first, records, until } = lookUp;
    const timeoutMs = Math.min(until - now, LOOK_UP_MS[fact]);
    if (timeoutMs < MIN_LOOK_UP_MS) {
      this.#open.delete(keyOf(fact, first));
      if (fact !== "parent") return false;
      for (const record of records) record.learn(fact, { parent: { is: "unanswered", why: "no time was left" } }, now);
      return false;
    }
    lookUp.request = { is: fact, search: first.search, timeoutMs };
    this.#underWay += 1;
    out.requests.push(lookUp.request);
    return true;
  }
}

function keyOf(fact: Fact, { search: { top } }: Pick<SearchRecord, "search">): string {
  return `${fact} ${fact === "parent" ? top.parentId : top.id}`;
}
