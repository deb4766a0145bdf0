import type { Ended, Outcome } from "../engine/cancel/messages.js";
import { isInDoubt, type Verdict } from "../rules/verdict.js";
import type { Details } from "../search/described.js";
import { type AuditLine, isNewCancel, searchLine } from "./audit.js";
import type { Log } from "./log.js";

const MAX_DEFERRED_LINES = 100;

/** The units are CloudWatch's. */
export const METRIC_UNITS = {
  PassSucceeded: "Count",
  SearchesRunning: "Count",
  SearchesOverdue: "Count",
  SearchesCancelled: "Count",
  SearchesStuck: "Count",
  SearchesDeferred: "Count",
  SearchesInDoubt: "Count",
  CancelErrors: "Count",
  NodesUnreachable: "Count",
  OldestSearchAge: "Seconds",
  NodesOverloaded: "Count",
  SearchesWaiting: "Count",
  OverloadedSeconds: "Seconds",
  SearchesCancelledForOverload: "Count",
  SearchHeapPercent: "Percent",
  LongestWait: "Seconds",
} as const;
export const METRIC_NAMESPACE = "SearchReaper";
export type MetricName = keyof typeof METRIC_UNITS;

/** How an invocation went. */
export interface Summary {
  /** Only `PassSucceeded` when no listing was seen: zeros would claim that nothing is running. */
  readonly metrics: Readonly<Partial<Record<MetricName, number>>>;
  readonly cancelledByRule: ReadonlyMap<string, number>;
  readonly failure: Error | undefined;
}

/** Adds up one invocation. Over the several listings of a watch, a gauge keeps its peak. */
export class Totals {
  readonly #outcomes: Record<Outcome, number> = {
    stopped: 0,
    finished: 0,
    stuck: 0,
    failed: 0,
    deferred: 0,
    "would-cancel": 0,
  };
  readonly #cancelledByRule = new Map<string, number>();
  /** The fingerprints whose shape has been logged. */
  readonly #shown = new Set<string | undefined>();
  #running: number | undefined;
  #inDoubt = 0;
  #oldestMs = 0;
  #silentNodes = 0;

  /** `unplaced` counts the tasks that could not be read or put in a tree, any of which may be an overdue search. */
  sawSearches(verdicts: readonly Verdict[], unplaced: number): void {
    this.#inDoubt = Math.max(this.#inDoubt, verdicts.filter(isInDoubt).length + unplaced);
    this.#running = Math.max(this.#running ?? 0, verdicts.length);
    for (const { ageMs } of verdicts) this.#oldestMs = Math.max(this.#oldestMs, ageMs);
  }

  sawSilentNodes(count: number): void {
    this.#silentNodes = Math.max(this.#silentNodes, count);
  }

  /** Counts an outcome, and writes its audit line. */
  record({ overdue, ending }: Ended, details: Details | undefined, log: Log): void {
    const line = { ...searchLine(overdue, details), ...overdue.cause, ...ending };
    const { outcome, rule } = line;
    this.#outcomes[outcome] += 1;
    if (outcome !== "deferred" || this.#outcomes.deferred <= MAX_DEFERRED_LINES) log.audit(this.#withShapeOnce(line));
    if (isNewCancel(line) && rule !== null) this.#cancelledByRule.set(rule, (this.#cancelledByRule.get(rule) ?? 0) + 1);
  }

  summary(failure: Error | undefined, more: Summary["metrics"] = {}): Summary {
    const sum = (counts: Iterable<number>): number => [...counts].reduce((total, count) => total + count, 0);
    const seen = this.#running !== undefined && {
      SearchesRunning: this.#running,
      SearchesOverdue: sum(Object.values(this.#outcomes)),
      SearchesCancelled: sum(this.#cancelledByRule.values()),
      SearchesStuck: this.#outcomes.stuck,
      SearchesDeferred: this.#outcomes.deferred,
      SearchesInDoubt: this.#inDoubt,
      CancelErrors: this.#outcomes.failed,
      NodesUnreachable: this.#silentNodes,
      OldestSearchAge: this.#oldestMs / 1000,
    };
    return {
      metrics: { PassSucceeded: failure ? 0 : 1, ...seen, ...more },
      cancelledByRule: this.#cancelledByRule,
      failure,
    };
  }

  /** A shape is the longest part of a line, and a storm has thousands of lines with the same one. */
  #withShapeOnce(line: AuditLine): AuditLine {
    const { shape, ...withoutShape } = line;
    if (shape === undefined || this.#shown.has(line.fingerprint)) return withoutShape;
    this.#shown.add(line.fingerprint);
    return line;
  }
}
