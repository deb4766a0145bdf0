import { printable } from "../../text.js";
import { MAX_LONG_TEXT, type Sender, senderOf } from "./culprit.js";
import { Frequent } from "./frequent.js";
import type { Group } from "./group.js";
import { Groups } from "./groups.js";
import type { Line, WarningLine } from "./line.js";
import { Recent } from "./recent.js";

/** Calm for this long ends an incident. A warning comes once a minute, so one minute would split a lasting overload. */
const CALM_MS = 120_000;
/** No invocation lasts longer, so a warning that claims more is damaged. */
const MAX_WARNED_MS = 15 * 60_000;
const MOST = { incidents: 500, groups: 32, culprits: 3, warnings: 8 };

/** One overload of one cluster, from the cancels for it and the warnings about it. All is printable. */
export interface Incident {
  readonly cluster: string | undefined;
  readonly first: string;
  readonly last: string;
  /** Those that were overdue for it. Searches that only grew old meanwhile are left out. */
  readonly searches: number;
  /** The worst few, the worst first. */
  readonly culprits: readonly Sender[];
  /** Those that its warnings name as having taken the threads, the worst first. */
  readonly holders: readonly string[];
  /** Each phrase once, with its `seconds` summed and its longest wait. */
  readonly warnings: readonly Pick<WarningLine, "message" | "seconds" | "waitMs" | "shape" | "reason">[];
}

/** An incident while lines still come. */
class Span {
  searches = 0;
  isWanted = false;
  readonly groups = new Groups(MOST.groups);
  readonly holders = new Frequent();
  readonly warnings = new Map<string, WarningLine>();

  constructor(
    readonly cluster: string | undefined,
    public first: number,
    public last: number,
  ) {}

  get size(): number {
    return [...this.warnings.values()].reduce((sum, { seconds }) => sum + seconds, this.searches);
  }

  addWarning(line: WarningLine): void {
    const known = this.warnings.get(line.message);
    if (!known && this.warnings.size >= MOST.warnings) return;
    const seconds = line.seconds + (known?.seconds ?? 0);
    this.warnings.set(line.message, { ...(known && known.waitMs > line.waitMs ? known : line), seconds });
  }

  include(other: Span): void {
    this.first = Math.min(this.first, other.first);
    this.last = Math.max(this.last, other.last);
    this.searches += other.searches;
    this.isWanted ||= other.isWanted;
    this.groups.include(other.groups);
    this.holders.include(other.holders);
    for (const line of other.warnings.values()) this.addWarning(line);
  }
}

/** Sorts lines, in any order, into incidents. Of too many, it keeps the largest. */
export class Incidents {
  #spans: Span[] = [];
  #latest: Span | undefined;
  /** A search may have a line from several passes, and the service writes a warning to both of its streams. */
  readonly #seen = new Recent<string, true>(5000);

  addSearch(line: Line, time: number, isWanted: boolean): void {
    if (this.#isRepeated(line.taskId)) return;
    const span = this.#spanFor(line.cluster, time, time);
    const group = span.groups.open(line);
    group.describe(line);
    group.count(line, 1);
    span.searches += 1;
    span.isWanted ||= isWanted;
  }

  addWarning(line: WarningLine, isWanted: boolean): void {
    const { cluster, time, message, seconds, callers } = line;
    if (this.#isRepeated(`${cluster}\n${time}\n${message}`)) return;
    const span = this.#spanFor(cluster, time - Math.min(seconds * 1000, MAX_WARNED_MS), time);
    span.addWarning(line);
    for (const [place, caller] of callers.entries()) span.holders.add(caller, seconds / 2 ** place);
    span.isWanted ||= isWanted;
  }

  /** The groups of each incident, wanted or not. */
  get groups(): Group[] {
    return this.#spans.flatMap(({ groups }) => groups.ranked);
  }

  /** Those with a wanted line, the earliest first. */
  list(shapeOf: (fingerprint: string) => string | undefined): Incident[] {
    const wanted = this.#spans.filter(({ isWanted }) => isWanted).sort((a, b) => a.first - b.first);
    return wanted.map(({ cluster, first, last, searches, groups, holders, warnings }) => ({
      cluster: cluster && printable(cluster),
      first: new Date(first).toISOString(),
      last: new Date(last).toISOString(),
      searches,
      culprits: groups.ranked.slice(0, MOST.culprits).map((group) => senderOf(group, shapeOf)),
      holders: holders.values.slice(0, MOST.culprits).map((caller) => printable(caller)),
      warnings: [...warnings.values()].map(({ message, seconds, waitMs, shape, reason }) => ({
        message: printable(message),
        seconds: Math.round(seconds * 10) / 10,
        waitMs,
        shape: shape && printable(shape, MAX_LONG_TEXT),
        reason: reason && printable(reason, MAX_LONG_TEXT),
      })),
    }));
  }

  #isRepeated(key: string): boolean {
    const isRepeated = this.#seen.get(key) === true;
    this.#seen.set(key, true);
    return isRepeated;
  }

  /** The incident that this time is part of. It may join two that were apart. */
  #spanFor(cluster: string | undefined, first: number, last: number): Span {
    const latest = this.#latest;
    if (latest && latest.cluster === cluster && latest.first <= first && last <= latest.last) return latest;
    const isNear = (span: Span): boolean =>
      first - span.last < CALM_MS && span.first - last < CALM_MS && span.cluster === cluster;
    const [span = this.#open(cluster, first, last), ...joined] = this.#spans.filter(isNear);
    for (const other of joined) span.include(other);
    if (joined.length > 0) this.#spans = this.#spans.filter((other) => !joined.includes(other));
    span.first = Math.min(span.first, first);
    span.last = Math.max(span.last, last);
    this.#latest = span;
    return span;
  }

  #open(cluster: string | undefined, first: number, last: number): Span {
    if (this.#spans.length >= MOST.incidents) this.#spans.sort((a, b) => b.size - a.size).pop();
    const span = new Span(cluster, first, last);
    this.#spans.push(span);
    return span;
  }
}
