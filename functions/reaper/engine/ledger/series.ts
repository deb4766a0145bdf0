import type { Values } from "../../search/values/index.js";
import type { SearchRecord } from "../records/search-record.js";
import { EVIDENCE_MS, PROOF_MS, SAMPLE_MS, TRIAL_MS } from "../timing.js";
import { because } from "./because.js";
import { CostlyNames, covers } from "./likeness.js";

/** One search, as evidence. */
interface Case {
  readonly id: string;
  readonly values: Values;
  readonly at: number;
}

export interface Costly extends Case {
  /** The search that was cancelled for overload, and that this one is or repeats. */
  readonly origin: string;
  /** It held a thread for its whole limit. Only such a proof says which sizes are costly, and that they still are. */
  readonly isProof: boolean;
  /** It was seen in the queue first, so the cheap searches that waited with it have had their chance to finish. */
  readonly waited: boolean;
  readonly inFetch: boolean;
  /** Its cost is in heap, which it takes whether or not another search waits. */
  readonly takesHeap?: boolean | undefined;
}

interface Proof extends Costly {
  /** It is one of the few in plain traffic that pass their limit, and starts no repeats. */
  readonly isUnlucky: boolean;
}

export interface Cheap extends Case {
  readonly threadMs: number;
  /** False while only its query is known to have ended. */
  readonly isFinished: boolean;
  /** It was seen to fetch its hits. Any other ending may have been a cancel that came and went between two samples. */
  readonly isSure: boolean;
}

/** A search that was on a thread for over a third of its limit, and was not cut short as a repeat. */
export interface Slow extends Case {
  readonly threadMs: number;
  /** It used up its whole limit. Otherwise it ended by itself. */
  readonly isOverLimit: boolean;
}

/** A search that is like a costly one, and so gets less than its limit. */
export interface Repeat {
  readonly repeatOf: string;
  /** The held time that it may have. Undefined when it is to be cancelled at first sight, even while it waits. */
  readonly allowedMs: number | undefined;
  /** The proof is getting old, and no search is on trial. */
  readonly needsTrial: boolean;
  readonly takesHeap?: boolean | undefined;
}

const KEPT = { proofs: 16, costly: 32, cheap: 32, slow: 32 };
/** Enough for a cheap search to show itself by ending. */
export const SHARE_OF_LIMIT = 1 / 3;
/** Few, so that one cheap search that met a pause does not give every runaway more time for good. */
const CHEAP_TIMES_KEPT = 8;
/** So many costly searches in a row outweigh each cheap ending before them that is not sure, and `all` of those. */
const OUTWEIGH = { each: 4, all: 12 };
/** Searches that pass their limit are only the unlucky ones of plain traffic while they have less than this of the slow ones' time. */
const UNLUCKY_SHARE = 1 / 3;

/** The searches of one shape under one overload limit: which were costly, which cheap, and so which are repeats. */
export class Series {
  trial: SearchRecord | undefined;
  #proofs: Proof[] = [];
  /** The proofs, and the repeats that outlasted the share of their limit. */
  #costly: Costly[] = [];
  #cheap: Cheap[] = [];
  #slow: Slow[] = [];
  #weighed: { names: CostlyNames; doubts: Cheap[]; beyondDoubt: Costly[] } | undefined;

  get hasProof(): boolean {
    return this.#proofs.length > 0;
  }

  addCostly(costly: Costly): void {
    this.dropCheap(costly.id);
    const isUnlucky = costly.isProof && this.#isUnlucky(costly);
    if (!isUnlucky) this.#costly = [...this.#costly, costly].slice(-KEPT.costly);
    if (costly.isProof) this.#proofs = [...this.#proofs, { ...costly, isUnlucky }].slice(-KEPT.proofs);
  }

  addCheap(cheap: Cheap): void {
    this.dropCheap(cheap.id);
    // The many that are clearly smaller must not push out the few that cast doubt.
    const harmless = this.#cheap.find((one) => !this.#weigh().doubts.includes(one)) ?? this.#cheap[0];
    if (harmless && this.#cheap.length >= KEPT.cheap) this.dropCheap(harmless.id);
    this.#cheap.push(cheap);
    this.#weighed = undefined;
  }

  addSlow(slow: Slow): void {
    this.#slow = [...this.#slow.filter(({ id }) => id !== slow.id), slow].slice(-KEPT.slow);
  }

  /** Takes back what was noted of a search that had seemed to end by itself. */
  dropEnding(id: string): void {
    this.dropCheap(id);
    this.#slow = this.#slow.filter((slow) => slow.id !== id || slow.isOverLimit);
  }

  dropCheap(id: string): void {
    this.#cheap = this.#cheap.filter((cheap) => cheap.id !== id);
    this.#weighed = undefined;
  }

  /** Returns whether anything is left. */
  forget(now: number): boolean {
    const isKept = ({ at }: Case): boolean => now - this.#trialMs < at + EVIDENCE_MS;
    if (![this.#proofs, this.#costly, this.#cheap].every((cases) => cases.every(isKept))) {
      [this.#proofs, this.#costly] = [this.#proofs.filter(isKept), this.#costly.filter(isKept)];
      this.#cheap = this.#cheap.filter(isKept);
      this.#weighed = undefined;
    }
    this.#slow = this.#slow.filter(isKept);
    return this.hasProof || this.#cheap.length > 0 || this.#slow.length > 0;
  }

  /** Undefined for a search that is clearly smaller than every proof, and for all once the latest proof is too old. */
  repeatOf(values: Values, isFetching: boolean, limitMs: number, now: number): Repeat | undefined {
    const isFresh = (proof: Proof): boolean => this.#isFresh(proof, now);
    const proofs = this.#proofs.some(isFresh) ? this.#proofs.filter((proof) => covers(proof.values, values)) : [];
    const latest = proofs.at(-1);
    if (!latest) return undefined;

    const { names, doubts, beyondDoubt } = this.#weigh();
    const witnesses = beyondDoubt.filter((costly) => covers(costly.values, values) && (costly.inFetch || !isFetching));
    const isSure =
      isFresh(latest) && names.include(values) && witnesses.length >= 2 && witnesses.some(({ waited }) => waited);
    // A cheap search that was seen at only one sample may still have held its thread until the next.
    const cheapMs = doubts.slice(-CHEAP_TIMES_KEPT).map(({ threadMs }) => Math.max(SAMPLE_MS, threadMs));
    return {
      repeatOf: (proofs.find(isFresh) ?? latest).origin,
      allowedMs: isSure ? undefined : SHARE_OF_LIMIT * limitMs + Math.max(0, ...cheapMs),
      needsTrial: now >= latest.at + TRIAL_MS && !this.#openTrial,
      takesHeap: latest.takesHeap,
    };
  }

  /** What sets the costly searches that are like this one apart from the cheap ones, in words. */
  because(values: Values, withNames: boolean): string {
    const costly = [...this.#proofs, ...this.#costly].map((one) => one.values).filter((one) => covers(one, values));
    const cheap = this.#cheap.map((one) => one.values);
    return because(values, { costly, cheap, nameKeys: this.#weigh().names.keys }, withNames);
  }

  #isFresh({ at, isUnlucky }: Proof, now: number): boolean {
    return !isUnlucky && now - this.#trialMs < at + PROOF_MS;
  }

  /** Never once repeats have begun, since few runaways then get their whole limit. Nor for heap, where one is enough. */
  #isUnlucky({ values, at, takesHeap }: Costly): boolean {
    if (takesHeap || this.#proofs.some((proof) => this.#isFresh(proof, at))) return false;
    const alike = this.#slow.filter((slow) => covers(values, slow.values));
    const timeOf = (some: readonly Slow[]): number => some.reduce((sum, { threadMs }) => sum + threadMs, 0);
    return timeOf(alike.filter(({ isOverLimit }) => isOverLimit)) < UNLUCKY_SHARE * timeOf(alike);
  }

  get #openTrial(): SearchRecord | undefined {
    const { trial } = this;
    const isOpen = trial && trial.nodes.length > 0 && trial.fate !== "cancelled" && !trial.isCostly;
    return isOpen ? trial : undefined;
  }

  /** Evidence does not age while a trial is on a thread, since under a long limit that takes longer than a proof lasts. */
  get #trialMs(): number {
    const trial = this.#openTrial;
    return trial?.isHolding && trial.fate !== "lost" ? trial.threadMs : 0;
  }

  /** `doubts` are the cheap searches that would have passed for repeats. No costly search that covers one is `beyondDoubt`. */
  #weigh(): { names: CostlyNames; doubts: Cheap[]; beyondDoubt: Costly[] } {
    if (this.#weighed) return this.#weighed;
    const names = new CostlyNames(this.#costly.map(({ values }) => values));
    // A quick query says nothing for a series that is slow in its fetch.
    const refutes = (cheap: Cheap, costly: Costly): boolean =>
      (cheap.isFinished || !costly.inFetch) && covers(costly.values, cheap.values);
    const alike = this.#cheap.filter((cheap) => this.#proofs.some((proof) => refutes(cheap, proof)));
    const fitting = alike.filter(({ values }) => this.#costly.length < 2 || names.include(values));
    const costlySince = this.#costly.filter(({ at }) => fitting.every((cheap) => cheap.at < at));
    const areOutweighed = costlySince.length >= Math.min(OUTWEIGH.each * fitting.length, OUTWEIGH.all);
    const doubts = fitting.filter(({ isSure }) => isSure || !areOutweighed);
    const beyondDoubt = this.#costly.filter((costly) => !doubts.some((cheap) => refutes(cheap, costly)));
    this.#weighed = { names, doubts, beyondDoubt };
    return this.#weighed;
  }
}
