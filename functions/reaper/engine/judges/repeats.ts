import { NEVER } from "../../rules/rules.js";
import type { Values } from "../../search/values/index.js";
import type { Entry } from "../ledger/entry.js";
import type { Form } from "../ledger/form.js";
import { covers } from "../ledger/likeness.js";
import { PROOF_MS, SAMPLE_MS, TRIAL_MS } from "../timing.js";

/** One slow search is no series. */
const PROOFS = 2;
/** A search that needs less than this share of its limit is cheap. */
const HALF = 1 / 2;
/** With more slow searches than this to each that passes its limit, those are only the unlucky few of plain traffic. */
const SLOW_TO_A_PROOF = 2;
/** Among a dozen tenants, five slow searches may well differ. So many do only where the values never come back. */
const MANY_TENANTS = 12;

/** A search that is like others that used all of their limit. */
export interface Repeat {
  /** Those others, the oldest first. */
  readonly proofs: readonly Entry[];
  /** One of them, if possible a recent one that was cancelled for overload. */
  readonly repeatOf: string;
  /** The time on a thread that it may have. With 0 it is cancelled at first sight, even while it waits. */
  readonly allowedMs: number;
  /** Its like are cancelled at first sight. Nobody then waits, so a trial goes by all of its time on a thread. */
  readonly isProven: boolean;
}

/** Which searches of one form are repeats at this moment, under one limit, for taking the threads or the heap. */
export class Repeats {
  readonly #entries: readonly Entry[];
  /** Those that used all of the limit. A search that was cut short of it proves nothing. */
  readonly #proofs: readonly Entry[];
  /** Those that lately finished within the limit, or whose query did. */
  readonly #finished: readonly Entry[];
  /** Those that came out of a queue, and were not cheap. */
  readonly #outlasted: readonly Entry[];

  constructor(
    private readonly form: Form,
    private readonly what: "threads" | "heap",
    private readonly limitMs: number,
    private readonly now: number,
  ) {
    this.#entries = form.entries;
    this.#proofs = this.#entries.filter(({ threadMs }) => threadMs > limitMs);
    this.#finished = this.#entries.filter(({ state, mostThreadMs, isFetching, at }) => {
      // Unless it was seen to fetch its hits, its end may have been a cancel that came and went between two samples.
      const counts = now < at + TRIAL_MS || (isFetching && mostThreadMs < HALF * limitMs);
      return (state === "finished" || state === "queried") && mostThreadMs <= limitMs && counts;
    });
    this.#outlasted = this.#entries.filter(({ waited, threadMs }) => waited && threadMs > HALF * limitMs);
  }

  of(values: Values, isFetching: boolean): Repeat | undefined {
    if (values.hidesFilter) return undefined;
    const { form, limitMs, now } = this;
    const proofs = form.witnesses(values, this.#proofs, PROOFS);
    // Searches that are slow, but were never in another's way for their limit, begin nothing.
    const overdue = proofs.filter(({ overdueFor }) => overdueFor === this.what);
    const overloading = overdue.filter(({ heldMs }) => heldMs > limitMs);
    const origin = overloading.find(({ at }) => now < at + PROOF_MS) ?? overloading.at(-1) ?? overdue.at(-1);
    if (!origin) return undefined;

    // A storm of several tenants is one storm, so a trial of any of them shows that it goes on.
    const provenAt = Math.max(...this.#proofs.flatMap((one) => (covers(one.values, values) ? this.#dateOf(one) : [])));
    const trial = now >= provenAt + TRIAL_MS ? this.#trialFor(values) : undefined;
    // Under a long limit, a trial takes longer than a proof lasts.
    if (now >= provenAt + PROOF_MS + (trial?.isHolding ? trial.threadMs : 0)) return undefined;

    const isSlowInFetch = proofs.some((proof) => proof.isFetching);
    const finished = this.#finished.filter(
      (entry) => (entry.state === "finished" || !isSlowInFetch) && form.isAtLeast(values, entry.values),
    );
    // Samples miss the first and the last moments of a search on a thread, about one interval in all.
    const slow = finished.filter(({ threadMs }) => threadMs > 0 && threadMs + SAMPLE_MS >= HALF * limitMs);
    if (slow.length > SLOW_TO_A_PROOF * proofs.length) return undefined;
    const cheap = finished.filter(({ threadMs }) => threadMs < HALF * limitMs);
    const outlasted = this.#outlasted.filter((entry) => form.isAtLeast(entry.values, values));
    const isProven =
      cheap.length === 0 &&
      (isSlowInFetch || !isFetching) &&
      outlasted.length >= (form.mayBeNewTenant(values) ? MANY_TENANTS : 1);
    const shareMs = isProven ? 0 : HALF * limitMs + Math.max(0, ...cheap.map(({ threadMs }) => threadMs));
    return { proofs, repeatOf: origin.id, allowedMs: trial?.values === values ? this.#trialMs : shareMs, isProven };
  }

  /** What a search takes of the heap shows only once the node is past its heap limit, however long that takes. */
  get #trialMs(): number {
    return this.what === "heap" ? NEVER : this.limitMs;
  }

  /** One that runs on past its limit is no newer evidence for that. */
  #dateOf({ at, threadMs, overdueFor }: Entry): number {
    return overdueFor ? at : at - (threadMs - this.limitMs);
  }

  /** The oldest repeat that is still within its limit gets all of it, to show whether such searches are still costly. */
  #trialFor(values: Values): Entry | undefined {
    return this.#entries.find(
      (entry) =>
        (entry.state === "running" || (entry.state === "queried" && entry.isFetching)) &&
        entry.threadMs <= this.#trialMs &&
        covers(entry.values, values) &&
        covers(values, entry.values) &&
        this.form.witnesses(entry.values, this.#proofs, PROOFS).length > 0,
    );
  }
}
