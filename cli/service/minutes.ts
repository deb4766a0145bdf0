import { type Event, onceEach, Report, type Summary, type Warn } from "../../functions/reaper/index.js";
import type { Output } from "./output.js";

/** Reports on each minute as the function does on an invocation, so that a warning comes once a minute while it holds. */
export class Minutes {
  #warn: Warn;
  #report: Report;
  #isBlind = false;

  constructor(
    private readonly output: Output,
    private readonly maxCancels: () => number,
  ) {
    this.#warn = onceEach(output.warn);
    this.#report = new Report({ audit: output.audit, warn: this.warn }, maxCancels());
  }

  readonly warn: Warn = (message, details) => this.#warn(message, details);

  /** Returns a minute's summary when this event ends it. */
  take(event: Event): Summary | undefined {
    this.#report.take(event);
    if (event.is === "failed" && event.what === "listing" && !event.node) this.#isBlind = true;
    if (event.is === "listed" && this.#isBlind) {
      this.#isBlind = false;
      this.warn("Listings are answered again");
    }
    if (event.is !== "minute" && event.is !== "end") return undefined;
    const summary = this.#report.summary(undefined);
    if (summary.failure) this.output.failure(summary.failure);
    this.#warn = onceEach(this.output.warn);
    this.#report = new Report({ audit: this.output.audit, warn: this.warn }, this.maxCancels());
    return summary;
  }
}
