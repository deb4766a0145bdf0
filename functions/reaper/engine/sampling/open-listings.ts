import { NEVER } from "../../rules/rules.js";
import { oldestFirst, type Spared, type Verdict } from "../../rules/verdict.js";
import { nodeOf } from "../../search/task.js";
import type { Cancelling } from "../cancel/cancelling.js";
import { judgeAges, putOffUntil } from "../judges/age.js";
import type { Limits } from "../judges/limits.js";
import type { Options } from "../messages.js";
import type { ListedSearches } from "../records/listed-searches.js";
import type { Memory } from "../records/memory.js";
import type { SearchRecord } from "../records/search-record.js";
import * as timing from "../timing.js";
import type { LookUps } from "./look-ups.js";
import type { PoolReadings } from "./pool-readings.js";
import type { Sampler } from "./sampler.js";
import type { Outbox } from "./under-way.js";

/** The searches that one listing asks about. The rest stay in doubt until the next. */
const MOST_ASKED = { searches: 5000, aboutShards: 16 };

/** A listing whose verdicts are not final yet. */
interface Open {
  readonly listed: ListedSearches;
  readonly receivedAt: number;
  /** The searches whose verdicts hang on a look-up. */
  readonly asking: Set<SearchRecord>;
  shardsLeft: number;
  /** Its overdue searches have been handed over, and any more follow one by one. */
  isActedOn: boolean;
}

/** Finds out what the age limits' verdicts on each listing hang on, missing parents and indices, and then has them acted on. */
export class OpenListings {
  readonly #hasTimeToPutOff: boolean;
  #open: Open[] = [];

  constructor(
    private readonly options: Options,
    private readonly memory: Memory,
    private readonly limits: Limits,
    private readonly parts: { lookUps: LookUps; cancelling: Cancelling; sampler: Sampler; pools: PoolReadings },
    now: number,
  ) {
    this.#hasTimeToPutOff = options.deadline - now >= timing.MIN_TIME_TO_PUT_OFF_MS;
  }

  isJudging(listed: ListedSearches): boolean {
    return this.#open.some((open) => open.listed === listed);
  }

  take(listed: ListedSearches, now: number): void {
    const open: Open = {
      listed,
      receivedAt: now,
      asking: new Set(),
      shardsLeft: MOST_ASKED.aboutShards,
      isActedOn: false,
    };
    this.#open.push(open);
    const asked = this.limits
      .verdictsOf(listed)
      .filter((verdict) => this.#isPressing(verdict))
      .sort(oldestFirst)
      .slice(0, this.options.view?.most.questions ?? MOST_ASKED.searches);
    for (const { search } of asked) this.#ask(open, listed.recordOf(search), now);
  }

  /** A look-up about these searches is over. `isAnswered` is false when it ran out of time before it was sent. */
  takeFacts(records: readonly SearchRecord[], isAnswered: boolean, out: Outbox, now: number): void {
    for (const open of this.#open) {
      const asked = records.filter((record) => open.asking.delete(record));
      if (isAnswered) for (const record of asked) this.#ask(open, record, now);
      const verdicts = asked.map((record) => this.limits.verdictOf(record));
      if (open.isActedOn) this.#actOn(open, verdicts, out, now);
    }
  }

  /** Acts on the listings that need wait no longer, and closes those with nothing to wait for. Returns when to call again. */
  advance(out: Outbox, now: number): number {
    let wakeAt = NEVER;
    for (const open of this.#open.filter(({ isActedOn }) => !isActedOn)) {
      const lookUpsMs = open.asking.size > 0 ? timing.LOOK_UP_GRACE_MS : 0;
      const at = open.receivedAt + (this.parts.pools.isReading(open.listed) ? timing.POOLS_GRACE_MS : lookUpsMs);
      open.isActedOn = at <= now;
      if (open.isActedOn) this.#actOn(open, this.limits.verdictsOf(open.listed), out, now);
      else wakeAt = Math.min(wakeAt, at);
    }
    this.#open = this.#open.filter(({ listed, asking, isActedOn }) => {
      if (!isActedOn || asking.size > 0) return true;
      const { tangled, listing } = listed;
      const verdicts = this.limits.verdictsOf(listed);
      out.events.push({ is: "judged", verdicts, tangled, unreadable: listing.unreadable.length });
      return false;
    });
    return wakeAt;
  }

  #isPressing(verdict: Verdict): verdict is Spared {
    return verdict.verdict === "spared" && verdict.question !== undefined && this.options.concerns(verdict);
  }

  #ask(open: Open, record: SearchRecord, now: number): void {
    const verdict = this.limits.verdictOf(record);
    if (!this.#isPressing(verdict)) return;
    const fact = verdict.question === "indices" ? "description" : verdict.question;
    const { parentId } = verdict.search.top;
    if (fact === "parent" && parentId && open.listed.listing.silentNodes.includes(nodeOf(parentId))) {
      record.learn(fact, { parent: { is: "unanswered", why: "its node did not answer" } }, now);
      return;
    }
    if (!fact || !record.lacks(fact, now) || (fact === "shards" && open.shardsLeft-- <= 0)) return;
    // Most of a short invocation is left for cancelling.
    const withinMs = Math.min(
      this.options.view?.lookUpMs ?? timing.LOOK_UP_MS.parent,
      (this.options.deadline - now) / 3,
    );
    this.parts.lookUps.ask(fact, record, "verdict", withinMs, now);
    open.asking.add(record);
  }

  /** Hands over those that are overdue, and has the nodes listed again when the next may be. */
  #actOn({ listed, receivedAt }: Open, verdicts: readonly Verdict[], out: Outbox, now: number): void {
    const { sampler, cancelling, pools } = this.parts;
    const { overdue } = this.options;
    if (!overdue) return;
    const mayPutOff = this.#hasTimeToPutOff && this.options.policy.overloadRules.length > 0;
    const untilOf = (verdict: Verdict): number =>
      mayPutOff ? putOffUntil(verdict, this.memory, this.limits, !pools.isRefused, now) : now;
    const { current, dueAt, ...aged } = judgeAges(verdicts, untilOf, receivedAt, now);
    sampler.stayUntil(aged.putOffUntil + timing.POOLS_GRACE_MS);
    sampler.listAllAt(dueAt, listed.sample);
    cancelling.takeOverdue(overdue(current), out, now);
  }
}
