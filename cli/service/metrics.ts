import { Counter, Gauge, Registry } from "prom-client";
import type { Cause, Event, Load, LoadLine, Policy, Rule, Settings } from "../../functions/reaper/index.js";
import {
  isInDoubt,
  isNewCancel,
  NEVER,
  OUTCOMES,
  printable,
  Stopwatch,
  statePolicy,
} from "../../functions/reaper/index.js";
import manifest from "../../package.json" with { type: "json" };
import type { LiveSettings } from "./live-settings.js";
import { PEAK_MS, Peak } from "./peak.js";
import type { Sight } from "./sight.js";
import { ThreadSeconds } from "./thread-seconds.js";

const PREFIX = "search_reaper_";

const GAUGES = {
  searches_running: "Searches that are running",
  searches_in_doubt: "Searches that may be overdue, and are spared for want of a fact",
  oldest_search_age_seconds: "The age of the oldest search",
  nodes_unreachable: "Nodes that do not answer",
  nodes_overloaded: "Nodes that are overloaded, where a wait limit counts full threads only once it is passed",
  searches_waiting: "Searches that wait for a thread on an overloaded node",
  longest_wait_seconds: "The longest that a search in a queue has waited for a thread",
  search_heap_ratio: "The largest share of a node's heap that searches take",
};
type GaugeName = keyof typeof GAUGES;
type Series = Record<"rule" | "cause", string>;

/** The engine's events, as Prometheus metrics. The values of every label but `caller` come from the settings. */
export class Metrics {
  readonly #registry = new Registry();
  readonly contentType: string = this.#registry.contentType;
  readonly #cancelled = this.#counter(
    "searches_cancelled_total",
    "Searches that the reaper cancelled",
    "rule",
    "cause",
  );
  readonly #overdue = this.#counter("searches_overdue_total", "Overdue searches, by what became of them", "outcome");
  readonly #passes = this.#counter("passes_total", "Minutes of watching, by whether they saw and did enough", "result");
  #overloaded: Counter | undefined;
  readonly #info = this.#gauge("info", "What is running, and whether it cancels", "version", "cluster_name", "mode");
  readonly #valid = this.#gauge(
    "settings_valid",
    "0 while the settings file is wrong, and an older policy is in force",
  );
  readonly #healthy = this.#gauge("healthy", "1 while the reaper sees the cluster, and 0 while it is blind");
  readonly #gauges = new Map<string, { readonly gauge: Gauge; peak: Peak }>(
    Object.entries(GAUGES).map(([name, help]) => [
      name,
      {
        gauge: this.#gauge(name, `${help}: the peak of ${PEAK_MS / 1000} s, and absent while blind`),
        peak: new Peak(),
      },
    ]),
  );
  readonly #overloadedTime = new Stopwatch();
  #threadSeconds: ThreadSeconds | undefined;
  /** The labels of `#cancelled` under the latest policy and the one before, whose cancels may still be confirmed. */
  #series: Map<string, Series>[] = [];

  constructor(
    private readonly live: Pick<LiveSettings, "current" | "isValid" | "onChange">,
    private readonly sight: Sight,
  ) {
    // A series that first appears at 1 has no increase, and its alert would miss the first failure.
    for (const outcome of OUTCOMES) this.#overdue.inc({ outcome }, 0);
    for (const result of ["succeeded", "failed"]) this.#passes.inc({ result }, 0);
    this.#takeSettings(live.current);
    live.onChange((settings) => this.#takeSettings(settings));
  }

  #takeSettings(settings: Settings): void {
    const { policy, clusterName } = settings;
    this.#info.reset();
    this.#info.set({ version: manifest.version, cluster_name: clusterName, mode: statePolicy(settings).mode }, 1);
    const all = causesOf(policy).map(([{ name }, cause]) => ({ rule: printable(name), cause }));
    const [latest, [before = new Map(), oldest]] = [
      new Map(all.map((one) => [JSON.stringify(one), one])),
      this.#series,
    ];
    for (const [key, series] of oldest ?? []) if (!latest.has(key) && !before.has(key)) this.#cancelled.remove(series);
    for (const series of all) this.#cancelled.inc(series, 0);
    this.#series = [latest, before];
    if (policy.overloadRules.length > 0)
      this.#overloaded ??= this.#counter(
        "overloaded_seconds_total",
        "Time in which some node was seen to be overloaded",
      );
    // A gauge keeps its latest value, and a new policy may have nothing that gives it another.
    for (const gauge of this.#gauges.values()) gauge.peak = new Peak();
  }

  /** The sight must have taken the event first. */
  take(event: Event, now: number): void {
    const saw = (name: GaugeName, value: number): void => this.#gauges.get(name)?.peak.add(value, now);
    switch (event.is) {
      case "listed":
        saw("nodes_unreachable", event.listing.silentNodes.length);
        break;
      case "pools-missing":
        saw("nodes_unreachable", event.nodes.length);
        break;
      case "failed":
        if (event.node) saw("nodes_unreachable", 1);
        break;
      case "judged":
        saw("searches_running", event.verdicts.length);
        saw("searches_in_doubt", event.verdicts.filter(isInDoubt).length + event.tangled + event.unreadable);
        saw("oldest_search_age_seconds", event.verdicts.reduce((most, { ageMs }) => Math.max(most, ageMs), 0) / 1000);
        break;
      case "load":
        this.#countOverload(event.load, now);
        saw("nodes_overloaded", event.load.nodesOverloaded);
        saw("searches_waiting", event.load.waiting);
        saw("longest_wait_seconds", event.load.longestWaitMs / 1000);
        if (event.load.heapPercent !== undefined) saw("search_heap_ratio", event.load.heapPercent / 100);
        break;
      case "outcome": {
        const { outcome } = event.ending;
        const { rule, cause } = event.overdue;
        this.#overdue.inc({ outcome });
        if (isNewCancel(event.ending))
          this.#cancelled.inc({ rule: printable(rule.name), cause: cause?.cause ?? "age" });
        break;
      }
      case "minute":
        this.#passes.inc({ result: event.failure ? "failed" : "succeeded" });
    }
  }

  takeLoad(line: LoadLine, now: number): void {
    const help = "Time on search threads, as the profile estimates it";
    this.#threadSeconds ??= new ThreadSeconds(this.#counter("thread_seconds_total", help, "caller"));
    this.#threadSeconds.take(line, now);
  }

  text(now: number): Promise<string> {
    const isBlind = this.sight.blindness(now) !== undefined;
    this.#valid.set(this.live.isValid ? 1 : 0);
    this.#healthy.set(isBlind ? 0 : 1);
    for (const { gauge, peak } of this.#gauges.values()) {
      const value = isBlind ? undefined : peak.at(now);
      if (value === undefined) gauge.remove();
      else gauge.set(value);
    }
    return this.#registry.metrics();
  }

  #countOverload({ at, nodesOverloaded }: Load, now: number): void {
    const ms = this.#overloadedTime.take(at, nodesOverloaded > 0 && this.sight.blindness(now) === undefined);
    this.#overloaded?.inc(ms / 1000);
  }

  #counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name: PREFIX + name, help, labelNames, registers: [this.#registry] });
  }

  #gauge(name: string, help: string, ...labelNames: string[]): Gauge {
    return new Gauge({ name: PREFIX + name, help, labelNames, registers: [this.#registry] });
  }
}

/** Every rule that can cancel, with each cause for which it can. */
function causesOf({ rules, overloadRules, overloadRepeats, heapLimit, maxWaitMs }: Policy): [Rule, Cause["cause"]][] {
  const inOverload: Cause["cause"][] = ["overload"];
  if (overloadRepeats) inOverload.push("repeat");
  if (heapLimit !== undefined) inOverload.push("heap");
  if (maxWaitMs !== undefined) inOverload.push("wait");
  const pairs = (list: readonly Rule[], causes: Cause["cause"][]): [Rule, Cause["cause"]][] =>
    list.flatMap((rule) =>
      rule.limitMs === NEVER ? [] : causes.map((cause): [Rule, Cause["cause"]] => [rule, cause]),
    );
  return [...pairs(rules, ["age"]), ...pairs(overloadRules, inOverload)];
}
