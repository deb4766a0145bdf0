import type { Values } from "../../search/values/index.js";
import type { Entry } from "../ledger/entry.js";
import type { Form } from "../ledger/form.js";
import { covers } from "../ledger/likeness.js";
import { PROOF_MS, TRIAL_MS } from "../timing.js";

/** One slow search is no series. */
const PROOFS = 2;
/** No repeat gets less of its limit, until none like it has been seen to need less. */
const HALF = 1 / 2;

/** A search that is like others that used all of their limit. */
export interface Repeat {
  /** Those others, the oldest first. */
  readonly proofs: readonly Entry[];
  /** The first of the recent ones. */
  readonly repeatOf: string;
  /** The time on a thread that it may have. With 0 it is cancelled at first sight, even while it waits. */
  readonly allowedMs: number;
  /** Its like have all been cancelled at first sight, so nobody waits, and its time counts all the same. */
  readonly isProven: boolean;
}

/** Which searches of one form are repeats at this moment, under one limit, for taking the threads or the heap. */
export class Repeats {
  readonly #entries: readonly Entry[];
  /** Those that used all of the limit. A search that was cut short of it proves nothing. */
  readonly #proofs: readonly Entry[];
  /** Those that finished within the limit, or whose query did. */
  readonly #finished: readonly Entry[];
  /** Those that came out of a queue and outlasted half of it. */
  readonly #outlasted: readonly Entry[];

  constructor(
    private readonly form: Form,
    private readonly what: "threads" | "heap",
    private readonly limitMs: number,
    private readonly now: number,
  ) {
    this.#entries = form.entries;
    this.#proofs = this.#entries.filter(({ overdueFor, threadMs }) => overdueFor === what && threadMs > limitMs);
    this.#finished = this.#entries.filter(
      ({ state, mostThreadMs }) => (state === "finished" || state === "queried") && mostThreadMs <= limitMs,
    );
    this.#outlasted = this.#entries.filter(({ waited, threadMs }) => waited && threadMs > HALF * limitMs);
  }

  of(values: Values, isFetching: boolean): Repeat | undefined {
    const { form, limitMs, now } = this;
    const proofs = form.witnesses(values, this.#proofs, PROOFS);
    const [oldest] = proofs;
    if (!oldest) return undefined;
    // A storm of several tenants is one storm, so a trial of any of them shows that it goes on.
    const provenAt = Math.max(...this.#proofs.flatMap((proof) => (covers(proof.values, values) ? proof.at : [])));
    const trial = this.what === "threads" && now >= provenAt + TRIAL_MS ? this.#trialFor(values) : undefined;
    // Under a long limit, a trial takes longer than a proof lasts.
    if (now >= provenAt + PROOF_MS + (trial?.isHolding ? trial.threadMs : 0)) return undefined;

    const isSlowInFetch = proofs.some((proof) => proof.isFetching);
    const finished = this.#finished.filter(
      (entry) => (entry.state === "finished" || !isSlowInFetch) && form.isAtLeast(values, entry.values),
    );
    const isProven =
      finished.length === 0 &&
      (isSlowInFetch || !isFetching) &&
      this.#outlasted.some((entry) => form.isAtLeast(entry.values, values));
    const shareMs = isProven ? 0 : HALF * limitMs + Math.max(0, ...finished.map(({ threadMs }) => threadMs));
    const repeatOf = (proofs.find(({ at }) => now < at + PROOF_MS) ?? proofs.at(-1) ?? oldest).id;
    return { proofs, repeatOf, allowedMs: trial?.values === values ? limitMs : Math.min(limitMs, shareMs), isProven };
  }

  /** The oldest repeat that still runs gets its whole limit, to show whether such searches are still costly. */
  #trialFor(values: Values): Entry | undefined {
    return this.#entries.find(
      (entry) =>
        (entry.state === "running" || (entry.state === "queried" && entry.isFetching)) &&
        covers(entry.values, values) &&
        covers(values, entry.values) &&
        this.form.witnesses(entry.values, this.#proofs, PROOFS).length > 0,
    );
  }
}
