import { type Clock, waitAtMost } from "../clock.js";
import { asError } from "../errors.js";

/** Where work under way leaves its events, and where the loop waits for them. */
export class Inbox<Event> {
  /** The first error that any work threw. Every expected failure is an event, so this is a bug. */
  bug: Error | undefined;
  wake = (): void => {};
  readonly #events: Event[] = [];
  #underWay = 0;

  constructor(private readonly clock: Clock) {}

  /** Whether no event is waiting, and none can come. */
  get isIdle(): boolean {
    return this.#events.length + this.#underWay === 0;
  }

  /** Starts `work`, which may post any number of events before it ends. */
  start(work: (post: (event: Event) => void) => Promise<void>): void {
    this.#underWay += 1;
    work((event) => {
      this.#events.push(event);
      this.wake();
    })
      .catch((error) => {
        this.bug ??= asError(error);
      })
      .finally(() => {
        this.#underWay -= 1;
        this.wake();
      });
  }

  /** The next event. Undefined when `until` comes first, or some work ends, or `wake` is called. */
  async next(until: number): Promise<Event | undefined> {
    if (this.#events.length > 0) return this.#events.shift();
    const woken = new Promise<void>((resolve) => {
      this.wake = resolve;
    });
    await (Number.isFinite(until) ? waitAtMost(this.clock, Math.ceil(until - this.clock.now()), woken) : woken);
    return this.#events.shift();
  }
}
