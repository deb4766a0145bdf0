import type { Limits } from "../judges/limits.js";
import type { NodeRecord } from "../records/node-record.js";
import type { SearchRecord } from "../records/search-record.js";
import { DESCRIPTION_MS, LOOK_UP_MS } from "../timing.js";
import type { LookUps } from "./look-ups.js";

/** The searches that are asked about in a second, each sample taking its share. */
const A_SECOND = { least: 100, forANode: 10, most: 1000 };
/** In one sample. */
const MANY = 30;

/** Asks about the searches on nodes in overload, for their overload limits and for the ledger. */
export class LineLookUps {
  #left = 0;
  #asked = 0;
  #askedBefore = 0;
  #begunAt = Number.POSITIVE_INFINITY;

  constructor(
    private readonly limits: Limits,
    private readonly lookUps: LookUps,
  ) {}

  /** So many are asked about that one detailed listing is far less work than a request for each. */
  get wantsDetails(): boolean {
    return Math.max(this.#asked, this.#askedBefore) >= MANY;
  }

  beginSample(nodes: readonly NodeRecord[], sampleMs: number, now: number): void {
    const forNodes = A_SECOND.forANode * nodes.filter((node) => node.isSampled(now)).length;
    const perSecond = Math.min(A_SECOND.most, Math.max(A_SECOND.least, forNodes));
    const ms = Math.min(1000, Math.max(sampleMs, now - this.#begunAt));
    this.#begunAt = now;
    [this.#askedBefore, this.#asked] = [this.#asked, 0];
    this.#left = this.lookUps.mostDescriptions(Math.floor((perSecond * ms) / 1000));
  }

  /** Those nearest to a thread come first. */
  ask(nodes: readonly NodeRecord[], now: number): void {
    const lines = nodes.flatMap((node) =>
      node.isShortOf("threads", now) || node.isShortOf("heap", now) ? [node.line] : [],
    );
    // Spared searches count too: they may be the light ones, the flood, or the batch that has the threads.
    const wantsAll = this.limits.policy.maxWaitMs !== undefined || nodes.some(({ hasBatches }) => hasBatches);
    for (let place = 0; this.#left > 0 && lines.some((line) => place < line.length); place++) {
      for (const record of lines.flatMap((line) => line[place] ?? []))
        if (this.#left > 0 && this.#ask(record, wantsAll, now))
          [this.#left, this.#asked] = [this.#left - 1, this.#asked + 1];
    }
  }

  #ask(record: SearchRecord, wantsAll: boolean, now: number): boolean {
    const { overloadRepeats } = this.limits.policy;
    const isKnown = record.described && !record.lacks("parent", now);
    if (isKnown || record.fate === "cancelled" || record.overdueFor || this.lookUps.awaits(record)) return false;
    const { is } = this.limits.overloadLimitOf(record);
    const isForLedger = wantsAll || (overloadRepeats && is !== "spared");
    if (!isForLedger && !(is === "in-doubt" && record.isHolding)) return false;
    const isPressing = is === "in-doubt" && record.isHolding;
    const facts = (["parent", "description"] as const).filter((fact) => record.lacks(fact, now, !isPressing));
    for (const fact of facts)
      this.lookUps.ask(fact, record, "verdict", isPressing ? LOOK_UP_MS[fact] : DESCRIPTION_MS, now);
    return facts.length > 0;
  }
}
