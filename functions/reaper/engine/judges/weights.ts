import { groupBy } from "../../group-by.js";
import type { Classed, Classes } from "../ledger/classes.js";
import type { Entry } from "../ledger/entry.js";
import type { PoolLine } from "../records/pool-line.js";
import type { SearchRecord } from "../records/search-record.js";
import { SAMPLE_MS, SHEDDING, TRIAL_MS } from "../timing.js";

/** Heavy is so many times the work of the light searches, and no less than `leastMs`. */
const HEAVY = { timesLight: 4, leastMs: 100 };
/** Nor is it under this share of what takes most of the threads, or of a second's work: the flood is not made of such. */
const SHARE_OF_TYPICAL = 1 / 3;
const TYPICAL_AT_MOST_MS = 3000;
/** Fewer searches than this are single cases, and show no pattern. */
export const FEW = 3;
/** Of a node's arrivals. */
const RARE_SHARE = 1 / 16;
/** So many finished searches give a class a mean that luck cannot make look light. */
const MANY = 8;
const WITNESSES = 2;
/** So many slow forms from one caller are a dashboard, whose panels need not each be seen twice. */
const PANELS = 4;

/** A search that lately came to a node, or is still there. */
export interface Arrival extends Classed {
  readonly record: SearchRecord;
  /** The work that it asks for. */
  readonly workMs: number;
}

/** Which of the searches on one node are light and which are heavy, at one moment. */
export class Weights {
  readonly arrivals: readonly Arrival[];
  /** Infinity where no search is lighter than the rest. */
  readonly #heavyMs: number;
  readonly #typicalMs: number;
  readonly #byRecord: ReadonlyMap<SearchRecord, Arrival>;
  readonly #byKind: ReadonlyMap<string, Arrival[]>;
  #heavyByCaller: ReadonlyMap<string | undefined, Arrival[]> | undefined;

  constructor(
    private readonly pool: PoolLine,
    private readonly classes: Classes,
    private readonly callerOf: (record: SearchRecord) => string | undefined,
    private readonly now: number,
  ) {
    this.arrivals = [...new Set([...pool.arrivals, ...pool.line])].flatMap((record) => {
      const classed = record.described?.values && classes.of(record.described.values);
      if (!classed) return [];
      const { cost } = classed;
      const workMs = Math.min(Math.max(cost.workMs, this.shownMs(record)), SHEDDING.arrivalsMs * cost.threads);
      return { ...classed, record, workMs };
    });
    this.#byRecord = new Map(this.arrivals.map((one) => [one.record, one]));
    this.#byKind = groupBy(this.arrivals, ({ kind }) => kind);
    this.#heavyMs = Math.max(HEAVY.leastMs, this.#timesLight());
    this.#typicalMs = Math.min(typicalOf(this.arrivals), TYPICAL_AT_MOST_MS);
  }

  of(record: SearchRecord): Arrival | undefined {
    return this.#byRecord.get(record);
  }

  /** The work that this very search has surely taken. */
  shownMs({ threadMs, usage }: SearchRecord): number {
    const { workMs = 0, sampledMs = 0 } = usage.get(this.pool.id) ?? {};
    return sampledMs > 0 ? (Math.min(threadMs, sampledMs) * workMs) / sampledMs : 0;
  }

  /** The work that these ask for. One with no description is taken to be like the rest, and a new rare one like the rare ones. */
  workOf(records: readonly SearchRecord[]): number {
    const described = records.flatMap((record) => this.of(record) ?? []);
    const rare = described.filter((arrival) => this.#isRare(arrival));
    const tried = rare.filter(({ record, cost }) => record.wasOnThread || cost.meanMs !== undefined || cost.workMs > 0);
    const untriedMs = ((rare.length - tried.length) * workOf(tried)) / (tried.length || 1);
    return ((workOf(described) + untriedMs) * records.length) / (described.length || 1);
  }

  /** It asks for as much as a heavy search does. Whether that is sure enough to shed it is another question. */
  seemsHeavy(arrival: Arrival): boolean {
    return arrival.workMs >= this.#heavyMsFor(arrival);
  }

  /** Nothing speaks of a heavy search. When a storm begins, that is all that is known of the searches that wait. */
  isLight(record: SearchRecord): boolean {
    const arrival = this.of(record);
    return !!arrival && Number.isFinite(this.#heavyMs) && !this.seemsHeavy(arrival);
  }

  /** The slowest search of a light class has not. */
  hasShownItself(arrival: Arrival): boolean {
    const [heavyMs, { meanMs = 0 }] = [this.#heavyMsFor(arrival), arrival.cost];
    return this.shownMs(arrival.record) >= Math.max(heavyMs, meanMs < heavyMs ? HEAVY.timesLight * meanMs : 0);
  }

  /** The searches that show its class to be heavy, so that it can be shed before it has cost anything. None if it is not. */
  witnessesAgainst(arrival: Arrival): Entry[] {
    const { form, values } = arrival;
    if (values.hidesFilter) return [];
    const heavyMs = this.#heavyMsFor(arrival);
    const { shown, meanMs = heavyMs, leastMeanMs, isMixed } = this.classes.closeCostOf(arrival);
    if (isMixed || meanMs < heavyMs) return [];
    // Slow samples can keep step with a dashboard, and meet the same panels each time. Then only a search seen twice counts.
    const sureMeanMs = (this.pool.interval.ms ?? 0) < 2 * SAMPLE_MS ? leastMeanMs : 0;
    const heavy = shown.flatMap(({ entry, workMs }) => (Math.max(workMs, sureMeanMs) >= heavyMs ? entry : []));
    if (this.#isPanel(arrival)) return form.witnesses(values, heavy, 1);
    if (this.#isRare(arrival)) return form.witnesses(values, heavy, WITNESSES);
    // The first on the threads are there for being slow, and say nothing of how many of their class are not.
    const fromQueue = heavy.filter(({ waited }) => waited).length;
    // A class whose searches are all shed would stay heavy for ever. With old evidence, the next gets a thread.
    const isFresh = heavy.some(({ at, threadMs }) => this.now < at - threadMs + TRIAL_MS);
    return fromQueue >= WITNESSES && isFresh ? form.witnesses(values, heavy, WITNESSES) : [];
  }

  #isRare({ kind }: Arrival): boolean {
    return isFew(this.#byKind.get(kind)?.length ?? 0, this.arrivals.length);
  }

  /** Healthy searches mostly have a flood's form and names, and only smaller sizes. */
  #heavyMsFor(arrival: Arrival): number {
    return this.#isRare(arrival) ? this.#heavyMs : Math.max(this.#heavyMs, SHARE_OF_TYPICAL * this.#typicalMs);
  }

  #isPanel({ record, values }: Arrival): boolean {
    this.#heavyByCaller ??= groupBy(
      this.arrivals.filter((arrival) => this.seemsHeavy(arrival)),
      (arrival) => this.callerOf(arrival.record),
    );
    const heavy = this.#heavyByCaller.get(this.callerOf(record)) ?? [];
    const forms = groupBy(heavy, (arrival) => arrival.values.form);
    return forms.size >= PANELS && PANELS * (forms.get(values.form)?.length ?? 0) <= heavy.length;
  }

  /** Small classes are taken together, since among many of them some look cheap by luck. */
  #timesLight(): number {
    const { id, interval } = this.pool;
    const finished = this.arrivals.filter(({ record }) => record.isMeasured);
    const light = finished.filter(({ record, cost }) => record.threadMs === 0 && cost.leastMeanMs < HEAVY.leastMs);
    // One more sighting is the margin for luck, which matters where samples are far apart.
    const workMs = light.reduce((sum, { record }) => sum + (record.usage.get(id)?.workMs ?? 0), interval.ms ?? 0);
    const means = this.arrivals.flatMap(({ cost }) => (cost.finished >= MANY ? (cost.meanMs ?? []) : []));
    if (light.length >= FEW) return HEAVY.timesLight * Math.min(workMs / light.length, ...new Set(means));
    const threads = Math.max(1, ...this.arrivals.map(({ cost }) => cost.threads));
    // A light batch takes many turns in the queue, and may not finish for long. It did in calm.
    const quick = this.arrivals.flatMap(({ calmMs = HEAVY.leastMs }) => (calmMs < HEAVY.leastMs ? calmMs : []));
    if (quick.length >= FEW) return HEAVY.timesLight * Math.min(...quick) * threads;
    // Behind searches that never end, nothing finishes. Shedding those few shows whether any that wait are light.
    const tried = this.arrivals.filter(({ record }) => record.overdueFor && record.threadMs > 0).length;
    const ended = [...finished.filter((one) => !light.includes(one)), ...this.arrivals.filter(hasRunAndEnded)];
    // A short search that ended before the stall began says nothing against it.
    const isBeforeStall = ({ record }: Arrival): boolean =>
      record.inLineAt + SHEDDING.stallMs < this.now && HEAVY.timesLight * record.threadMs < SHEDDING.stallMs;
    const isStalled = ended.every(isBeforeStall) && tried < this.pool.threads * (1 + light.length);
    return isStalled ? SHEDDING.stallMs * threads : Number.POSITIVE_INFINITY;
  }
}

function hasRunAndEnded({ record }: Arrival): boolean {
  return record.hasEndedByItself && record.threadMs > 0;
}

export function isFew(count: number, among: number): boolean {
  return count < Math.max(FEW, RARE_SHARE * among);
}

export function workOf(arrivals: readonly Arrival[]): number {
  return arrivals.reduce((sum, { workMs }) => sum + workMs, 0);
}

/** Half of all the work is asked for by searches of this much or more. */
function typicalOf(arrivals: readonly Arrival[]): number {
  const works = arrivals.map(({ workMs }) => workMs).sort((a, b) => b - a);
  let left = workOf(arrivals) / 2;
  for (const workMs of works) {
    left -= workMs;
    if (left <= 0) return workMs;
  }
  return 0;
}
