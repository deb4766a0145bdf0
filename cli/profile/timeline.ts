import { type Group, Period } from "../../functions/reaper/index.js";

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];
/** Each is a multiple of the one before, so that steps can be joined. Beyond the last they double. */
const STEPS_MS = [SECOND, 2 * SECOND, 10 * SECOND, 20 * SECOND, MINUTE, 2 * MINUTE, 10 * MINUTE, 30 * MINUTE, HOUR];
/** About what a chart has room for. It takes a day by the minute, or a month by the half hour. */
const MAX_STEPS = 1500;
const MOST = { inAStep: { groups: 24, callers: 12, nodes: 12 }, inAll: { groups: 500, callers: 200, nodes: 200 } };

/** All that a profile shows. */
export interface Profile {
  readonly cluster: string;
  readonly timeline: Timeline;
  /** What sampling took of the cluster. Undefined for a profile from logs. */
  readonly answered?: { readonly requests: number; readonly bytes: number };
}

/** Adds up periods that come in any order and may overlap, in bounded memory. */
export class Timeline {
  readonly total = new Period();
  from = Number.POSITIVE_INFINITY;
  until = Number.NEGATIVE_INFINITY;
  stepMs = SECOND;
  /** By their start, in steps since 1970. */
  #steps = new Map<number, Period>();
  readonly #shapes = new Map<string, string>();

  get isEmpty(): boolean {
    return this.from > this.until;
  }

  /** From the first step to the last. Undefined where no period lies. */
  get steps(): (Period | undefined)[] {
    const first = Math.floor(this.from / this.stepMs);
    const length = this.isEmpty ? 0 : Math.ceil(this.until / this.stepMs) - first;
    for (const step of this.#steps.values()) step.fold(MOST.inAStep);
    return Array.from({ length }, (_, place) => this.#steps.get(first + place));
  }

  /** The time between the first period and the last that none stands for. */
  get gapMs(): number {
    const seenMs = [...this.#steps.values()].reduce((sum, step) => sum + Math.min(this.stepMs, step.seenMs), 0);
    return this.isEmpty ? 0 : Math.max(0, this.until - this.from - seenMs);
  }

  shapeOf(fingerprint: string | undefined): string | undefined {
    return fingerprint === undefined ? undefined : this.#shapes.get(fingerprint);
  }

  /** Only the part of it between `since` and `until` counts. Its shapes are kept anyway, since later periods lack them. */
  add(period: Period, since = Number.NEGATIVE_INFINITY, until = Number.POSITIVE_INFINITY): void {
    for (const group of period.groups.values()) this.#takeShape(group);
    const [start, end] = [Math.max(since, period.from), Math.min(until, period.from + period.spanMs)];
    if (start >= end) return;
    if (this.isEmpty) this.stepMs = STEPS_MS.findLast((ms) => ms <= period.spanMs) ?? SECOND;
    [this.from, this.until] = [Math.min(this.from, start), Math.max(this.until, end)];
    while ((this.until - this.from) / this.stepMs > MAX_STEPS) this.#widenSteps();

    include(this.total, period, (end - start) / period.spanMs, MOST.inAll);
    for (let place = Math.floor(start / this.stepMs); place * this.stepMs < end; place++) {
      const ms = Math.min(end, (place + 1) * this.stepMs) - Math.max(start, place * this.stepMs);
      include(this.#step(place), period, ms / period.spanMs, MOST.inAStep);
    }
  }

  #step(place: number): Period {
    const step = this.#steps.get(place) ?? new Period();
    // Logs mostly run forwards, so the step before is complete.
    if (!this.#steps.has(place)) this.#steps.get(place - 1)?.fold(MOST.inAStep);
    this.#steps.set(place, step);
    return step;
  }

  #widenSteps(): void {
    const [steps, narrowMs] = [this.#steps, this.stepMs];
    this.#steps = new Map();
    this.stepMs = STEPS_MS.find((ms) => ms > narrowMs) ?? 2 * narrowMs;
    for (const [place, step] of steps)
      include(this.#step(Math.floor((place * narrowMs) / this.stepMs)), step, 1, MOST.inAStep);
  }

  /** Out of the group, so that no step keeps a copy of it. */
  #takeShape(group: Group): void {
    const { fingerprint, shape } = group.sender;
    if (!fingerprint || !shape) return;
    group.sender = { ...group.sender, shape: undefined };
    if (this.#shapes.size > 20 * MOST.inAll.groups) {
      const kept = new Set([...this.total.groups.values()].map(({ sender }) => sender.fingerprint));
      for (const known of this.#shapes.keys()) if (!kept.has(known)) this.#shapes.delete(known);
    }
    this.#shapes.set(fingerprint, shape);
  }
}

/** Folded only now and then, since that sorts, and so that a group has time to show its size. */
function include(into: Period, period: Period, part: number, most: typeof MOST.inAll): void {
  into.include(period, part);
  if (into.groups.size + into.nodes.size > 2 * (most.groups + most.callers + most.nodes)) into.fold(most);
}
