import type { Cause, Overdue } from "../../rules/verdict.js";
import type { Search } from "../../search/searches.js";
import type { Limits } from "../judges/limits.js";
import type { Memory } from "../records/memory.js";
import type { SearchRecord } from "../records/search-record.js";
import type { LookUps } from "../sampling/look-ups.js";
import type { Outbox } from "../sampling/under-way.js";
import { DESCRIPTION_MS, HEAD_START_MS } from "../timing.js";
import { Cancels } from "./cancels.js";
import type { CancelEvent, CancelRequest, Ended } from "./messages.js";

/** Of the searches that get no cancel, as in a dry run, so many at a time are described for their audit lines. */
const MAX_DESCRIBED = 500;

/** Runs the cancels, and gets each audit line its search's description, which is gone once the search ends. */
export class Cancelling {
  readonly cancels: Cancels;
  /** Whether a search has been found overdue for overload, or one on a thread for its age. */
  hasRelieved = false;
  /** The records of the overdue searches. `Memory` forgets one as soon as its search ends, which is before its audit line. */
  readonly #records = new WeakMap<Search, SearchRecord>();
  /** First cancels whose descriptions have a head start. */
  #held: { readonly request: CancelRequest; readonly record: SearchRecord; readonly until: number }[] = [];
  /** Outcomes whose descriptions are still to come. */
  #ended: { readonly ended: Ended; readonly record: SearchRecord | undefined }[] = [];

  constructor(
    options: { readonly maxCancels: number; readonly deadline: number },
    private readonly memory: Memory,
    private readonly lookUps: LookUps,
    now: number,
  ) {
    this.cancels = new Cancels(options.maxCancels, now, options.deadline);
  }

  takeOverdue(searches: readonly Overdue[], out: Outbox, now: number): void {
    for (const { search, rule, cause } of searches) {
      const record = this.memory.find(search);
      this.hasRelieved ||= !!record && (cause?.cause !== "age" || record.isHolding);
      if (record) this.#records.set(search, record);
      if (record) this.#note(record, cause, rule.dryRun, now);
    }
    if (searches.length > 0) this.step({ is: "overdue", searches }, out, now);
  }

  /** What was found overdue is judged afresh, since a dry run may have found it. No search gets a second cancel by that. */
  takePolicy(limits: Limits, maxCancels: number, out: Outbox, now: number): void {
    for (const record of this.memory.searches.values()) record.overdueFor = undefined;
    this.memory.enter([...this.memory.searches.values()].filter(({ fate }) => fate === "running"));
    const upholds = (overdue: Overdue): boolean => limits.upholds(overdue, this.#records.get(overdue.search));
    const change = { is: "policy", maxCancels, upholds } as const;
    const withheld = this.#held.flatMap(({ request }) => (this.cancels.mayGoOn(request, change) ? [] : request));
    this.#held = this.#held.filter(({ request }) => !withheld.includes(request));
    this.step({ ...change, withheld }, out, now);
  }

  step(event: CancelEvent, out: Outbox, now: number): void {
    if (event.is === "result" && event.result.is === "forbidden")
      out.events.push({ is: "failed", what: "cancel", error: event.result.error });
    const { requests, toDescribe, outcomes } = this.cancels.step(event, now);
    for (const request of requests) {
      const record = request.describeFirst && this.#recordOf(request.search, now);
      if (record) this.lookUps.describeNow(record, DESCRIPTION_MS, out, now);
      if (record) this.#held.push({ request, record, until: now + HEAD_START_MS });
      else out.requests.push({ is: "cancel", ...request });
    }
    for (const search of toDescribe.slice(0, MAX_DESCRIBED)) {
      const record = this.#recordOf(search, now);
      if (!record.described) this.lookUps.ask("description", record, "report", DESCRIPTION_MS, now);
    }
    for (const ended of outcomes) {
      const record = this.#records.get(ended.overdue.search);
      this.#ended.push({ ended, record });
      const [{ outcome }, { cause }] = [ended.ending, ended.overdue];
      // A search that no cancel reached is judged afresh, if the run goes on.
      if (record && (outcome === "deferred" || outcome === "failed")) record.overdueFor = undefined;
      // One that is past its age limit stays so, and needs no reminder.
      if (record && outcome === "stuck" && cause?.cause !== "age") record.stuckFor ??= cause;
    }
  }

  /** Lets go of the cancels and the outcomes that need wait no longer. Returns when the next head start is over. */
  release(out: Outbox, now: number, isEnd = false): number {
    const awaits = (record?: SearchRecord): boolean => !isEnd && !!record && this.lookUps.awaits(record, "description");
    this.#held = this.#held.filter(({ request, record, until }) => {
      const isHeld = now < until && awaits(record);
      if (!isHeld) out.requests.push({ is: "cancel", ...request });
      return isHeld;
    });
    this.#ended = this.#ended.filter(({ ended, record }) => {
      if (!awaits(record)) out.events.push({ is: "outcome", ...ended, details: record?.described?.details });
      return awaits(record);
    });
    return Math.min(...this.#held.map(({ until }) => until));
  }

  #note(record: SearchRecord, cause: Cause | undefined, isDryRun: boolean, now: number): void {
    const isForOverload = cause && cause.cause !== "age";
    // A dry run of its age limit must not shield it from its overload limit.
    if (isForOverload || !isDryRun) record.overdueFor ??= cause?.cause;
    if (!isDryRun) record.setFate("cancelled");
    if (record.fate) this.memory.enter([record]);
    if (!isForOverload || record.stuckFor) return;
    for (const node of this.memory.nodesOf(record.nodes)) {
      if (!isDryRun) node.reliefAt = now;
      node.troubledAt = Math.max(node.troubledAt, node.sampledAt);
    }
  }

  #recordOf(search: Search, now: number): SearchRecord {
    const record = this.#records.get(search) ?? this.memory.search(search, now);
    this.#records.set(search, record);
    return record;
  }
}
