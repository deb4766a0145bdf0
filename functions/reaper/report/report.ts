import type { Event } from "../engine/messages.js";
import { HeapTotals } from "./heap.js";
import type { Log } from "./log.js";
import { OverloadTotals } from "./overload.js";
import { type Summary, Totals } from "./totals.js";
import { WaitTotals } from "./wait.js";
import { warnAbout, warnAboutVerdicts } from "./warnings.js";

const WITHOUT_ROOM = { repeat: "some repeats got their whole limit", wait: "some heavy searches were not shed" };

/** Turns the events of one invocation into its audit lines, its warnings and its metrics. */
export class Report {
  readonly #totals = new Totals();
  readonly #overload = new OverloadTotals();
  readonly #wait = new WaitTotals();
  readonly #heap = new HeapTotals();
  #failure: Error | undefined;

  constructor(
    private readonly log: Log,
    private readonly maxCancels: number,
  ) {}

  take(event: Event): void {
    const { warn } = this.log;
    warnAbout(event, warn);
    switch (event.is) {
      case "listed":
        this.#totals.sawSilentNodes(event.listing.silentNodes.length);
        break;
      case "pools-missing":
        this.#totals.sawSilentNodes(event.nodes.length);
        break;
      case "failed":
        this.#totals.sawSilentNodes(event.node ? 1 : 0);
        break;
      case "judged":
        warnAboutVerdicts(event.verdicts, warn);
        this.#totals.sawSearches(event.verdicts, event.tangled + event.unreadable);
        break;
      case "load":
        this.#overload.take(event.load);
        this.#wait.take(event.load);
        this.#heap.take(event.load, warn);
        break;
      case "no-room":
        warn(`REAPER_MAX_CANCELS is too low for this storm, so ${WITHOUT_ROOM[event.cause]}`, {
          maxCancels: this.maxCancels,
        });
        break;
      case "outcome":
        this.#totals.record(event, event.details, this.log);
        this.#overload.takeOutcome(event);
        break;
      case "minute":
      case "end":
        this.#failure = event.failure;
        if (!this.#wait.warn(warn)) this.#overload.warn(warn);
        break;
    }
  }

  /** `bug` is an error that ended the run before its `end` event. */
  summary(bug: Error | undefined): Summary {
    return this.#totals.summary(this.#failure ?? bug, {
      ...this.#overload.metrics,
      ...this.#wait.metrics,
      ...this.#heap.metrics,
    });
  }
}
