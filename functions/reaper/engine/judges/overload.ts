import { NEVER, type Rule } from "../../rules/rules.js";
import type { Cause, Overdue } from "../../rules/verdict.js";
import { isCancelled } from "../../search/searches.js";
import { formatLimit } from "../../text.js";
import type { Hoarder } from "../heap.js";
import { because } from "../ledger/because.js";
import type { Enforced } from "../messages.js";
import type { ListedSearches } from "../records/listed-searches.js";
import type { Memory } from "../records/memory.js";
import type { SearchRecord } from "../records/search-record.js";
import { OWNER_MS } from "../timing.js";
import type { Limits } from "./limits.js";
import { Repeats } from "./repeats.js";

export interface Judgement {
  readonly overdue?: Overdue | undefined;
  /** When it will be overdue, if it keeps its thread. */
  readonly dueAt: number;
}

const SPARED: Judgement = { dueAt: NEVER };

/** Judges the searches on the sampled nodes by their overload limits. */
export class OverloadJudge {
  constructor(
    private readonly memory: Memory,
    private readonly limits: Limits,
    private readonly options: Pick<Enforced, "logQueries">,
  ) {}

  judge(records: readonly SearchRecord[], now: number): Map<SearchRecord, Judgement> {
    const repeats = new Map<string, Repeats>();
    return new Map([...new Set(records)].map((record) => [record, this.#judge(record, repeats, now)]));
  }

  /** It is overdue once it has been there for its overload limit. */
  judgeHoarder({ record, heldMs, heapPercent }: Hoarder, now: number): Overdue | undefined {
    const rule = this.#ruleOf(record, now);
    if (!rule || heldMs <= rule.limitMs) return undefined;
    return this.#overdue(record, rule, { cause: "heap", heldMs, heapPercent });
  }

  /** For a search that the wait limit has picked. */
  judgeExcess(record: SearchRecord, cause: Cause, now: number): Overdue | undefined {
    const rule = this.#ruleOf(record, now);
    return rule && this.#overdue(record, rule, cause);
  }

  /** A search that has outlived its cancel stays overdue, whether or not another still waits for it. */
  stuckAmong(listed: ListedSearches): Overdue[] {
    return listed.searches.flatMap((search) => {
      const record = listed.find(search);
      const limit = record?.stuckFor && this.limits.overloadLimitOf(record);
      return record?.stuckFor && limit?.is === "limited" ? this.#overdue(record, limit.rule, record.stuckFor) : [];
    });
  }

  #judge(record: SearchRecord, known: Map<string, Repeats>, now: number): Judgement {
    const rule = record.described || record.isHolding ? this.#ruleOf(record, now) : undefined;
    if (!rule) return SPARED;
    const overdue = (cause: Cause): Judgement => ({ ...SPARED, overdue: this.#overdue(record, rule, cause) });
    const [heldMs, threadMs] = [Math.floor(record.heldMs), Math.floor(record.threadMs)];
    if (record.isInTheWay && heldMs > rule.limitMs) return overdue({ cause: "overload", heldMs });

    const nodes = this.memory.nodesOf(record.nodes);
    // A page that is lost can end a whole export in silence, so each gets all of its limit.
    const mayRepeat = this.limits.policy.overloadRepeats && !this.limits.isExport(record);
    const values = mayRepeat ? record.described?.values : undefined;
    const form = values && this.memory.ledger.formOf(values);
    let allowedMs = rule.limitMs;
    for (const what of ["threads", "heap"] as const) {
      if (!values || !form || !nodes.some((node) => node.isShortOf(what, now))) continue;
      const key = `${values.form} ${what} ${rule.limitMs}`;
      const repeats = known.get(key) ?? new Repeats(form, what, rule.limitMs, now);
      known.set(key, repeats);
      const repeat = repeats.of(values, record.isFetching);
      if (!repeat) continue;
      // A search takes heap whether or not another waits.
      const countsAll = what === "heap" || repeat.isProven;
      const usedMs = countsAll ? (record.isHolding ? threadMs : 0) : record.isInTheWay ? heldMs : 0;
      allowedMs = Math.min(allowedMs, repeat.allowedMs);
      if (repeat.allowedMs > 0 && usedMs <= repeat.allowedMs) continue;
      const why = because(form, values, repeat.proofs, this.options.logQueries);
      return overdue({ cause: "repeat", heldMs: Math.max(heldMs, usedMs), repeatOf: repeat.repeatOf, because: why });
    }
    const since = nodes.map((node) =>
      record.isInTheWay && node.load?.contended ? node.uncountedSince(record) : NEVER,
    );
    return { dueAt: Math.min(...since) + allowedMs - heldMs + 1 };
  }

  /** Undefined unless a cancel is still called for, and its top task was listed lately enough to be sure whose it is. */
  #ruleOf(record: SearchRecord, now: number): Rule | undefined {
    const { overdueFor, hasEnded, search, listedAt } = record;
    if (overdueFor || hasEnded || isCancelled(search) || now >= listedAt + OWNER_MS) return undefined;
    const limit = this.limits.overloadLimitOf(record);
    return limit.is === "limited" ? limit.rule : undefined;
  }

  #overdue(record: SearchRecord, rule: Rule, cause: Cause): Overdue {
    const verdict = this.limits.verdictOf(record);
    const past = `past its overload limit of ${formatLimit(rule.limitMs)}`;
    const reason =
      cause.cause === "repeat"
        ? `a repeat of ${cause.repeatOf}`
        : cause.cause === "wait"
          ? "shed for others' wait"
          : past;
    const ageMs = verdict.ageMs + Math.round(this.memory.seenAt(record) - record.listedAt);
    return { ...verdict, verdict: "overdue", ageMs, rule, cause, reason };
  }
}
