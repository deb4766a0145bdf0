import type { Unshed } from "../messages.js";

/** What the wait limit carries from one sample of a node to the next. */
export interface Shedding {
  /** Light searches have been past the limit from `since`, and were last seen so `at`. */
  readonly late?: { readonly since: number; readonly at: number } | undefined;
  /** While it sheds. `unrelieved` is when the wait was last within the limit or shortened, and what it was then. */
  readonly on?:
    | { readonly budgetMs: number; readonly sampledAt: number; readonly unrelieved: { since: number; waitMs: number } }
    | undefined;
  /** When it last ended, for want of an excess. */
  readonly endedAt?: number | undefined;
  readonly restsUntil?: number | undefined;
  /** Why searches are past the limit, and nothing is shed. */
  readonly unshed?: Unshed | undefined;
}
