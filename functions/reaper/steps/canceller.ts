import { asError, ClusterError, type ClusterFault } from "../errors.js";
import { type Run, timeLeft } from "../loop/run.js";
import type { Task } from "../policy/task.js";
import type { Pursuit } from "./pursuit.js";

const CANCEL_TIMEOUT_MS = 2000;
const MAX_RESERVE_MS = 3000;
const UNANSWERED: readonly ClusterFault[] = ["timeout", "dropped"];

/** The one place from which a cancel is sent. */
export class Canceller {
  /** No cancel is begun after this. The end of an invocation is kept for seeing whether they worked. */
  readonly lastCallAt: number;
  /** No cancel is waited for after this. */
  readonly quietAt: number;
  #refusal: ClusterError | undefined;

  constructor(private readonly run: Run) {
    const reserveMs = Math.min(MAX_RESERVE_MS, timeLeft(run) / 3);
    this.lastCallAt = run.deadline - reserveMs;
    this.quietAt = run.deadline - reserveMs / 2;
  }

  /** Set once the cluster has refused the right to cancel. Nothing more is sent after that. */
  get refusal(): ClusterError | undefined {
    return this.#refusal;
  }

  /** Never fails: what happens is recorded in the pursuit. */
  async cancel(pursuit: Pursuit, task: Task): Promise<void> {
    if (this.#refusal) return pursuit.record(task, "refused", this.#refusal.message);
    try {
      const timeoutMs = Math.min(CANCEL_TIMEOUT_MS, this.quietAt - this.run.clock.now());
      pursuit.record(task, await this.run.cluster.cancel(task.id, timeoutMs));
    } catch (error) {
      const known = error instanceof ClusterError ? error : undefined;
      if (known?.fault === "rights" || known?.fault === "login") this.#refusal = known;
      pursuit.record(task, known && UNANSWERED.includes(known.fault) ? "unknown" : "refused", asError(error).message);
    }
  }
}
