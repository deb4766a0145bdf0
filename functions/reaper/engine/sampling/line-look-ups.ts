import type { Limits } from "../judges/limits.js";
import type { NodeRecord } from "../records/node-record.js";
import type { SearchRecord } from "../records/search-record.js";
import { DESCRIPTION_MS, LOOK_UP_MS } from "../timing.js";
import type { LookUps } from "./look-ups.js";

/** The searches that are asked about, each sample taking its share. */
const MOST_A_SECOND = 100;

/** Asks about the searches on nodes in overload, for their overload limits and for the ledger. */
export class LineLookUps {
  #left = 0;

  constructor(
    private readonly limits: Limits,
    private readonly lookUps: LookUps,
    private readonly sampleMs: number,
  ) {}

  beginSample(): void {
    this.#left = this.lookUps.mostDescriptions(Math.floor((MOST_A_SECOND * this.sampleMs) / 1000));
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
        if (this.#left > 0 && this.#ask(record, wantsAll, now)) this.#left -= 1;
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
