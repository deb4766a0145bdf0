// The notice function imports this too, so it and its parts import nothing heavy.

import { groupBy } from "../group-by.js";
import { type Culprit, culpritOf } from "./digest/culprit.js";
import { Groups } from "./digest/groups.js";
import { type Incident, Incidents } from "./digest/incidents.js";
import { isBlamed, isFinal, type Line, readLine, readWarning } from "./digest/line.js";
import { Recent } from "./digest/recent.js";

export type { Culprit } from "./digest/culprit.js";
export type { Incident } from "./digest/incidents.js";
export { culpritText, exportsCutText, incidentText } from "./digest/text.js";

const MAX_GROUPS = 2000;
/** A search that is cancelled for age this near to a cancel for overload may have grown old in the queue. */
const NEAR_MINUTES = [-2, -1, 0, 1, 2];

type Counted = Pick<Line, "caller" | "ageMs" | "cause" | "outcome"> & { readonly key: string };

/** Ranks the culprits of any number of audit lines, in any order, in bounded memory. */
export class Digest {
  readonly #groups = new Groups(MAX_GROUPS);
  readonly #incidents = new Incidents();
  /** By fingerprint. Only one line of an invocation has the shape, and it may be another caller's. */
  readonly #shapes = new Recent<string, string>(2000);
  /** By task. A search that is stuck, deferred or in a dry run gets a line from every pass that sees it. */
  readonly #counted = new Recent<string, Counted>(5000);
  readonly #overloadedMinutes = new Recent<number, true>(20_000);

  /**
   * A line that is not wanted is not counted. It can still give a shape, or show that the cluster was overloaded.
   * So can one of another time, which is also no part of an incident.
   */
  constructor(
    private readonly isWanted: (sender: Pick<Line, "caller" | "opaqueId" | "fingerprint">) => boolean = () => true,
    private readonly isInTime: (time: number | undefined) => boolean = () => true,
  ) {}

  /** Takes a parsed line of any release. False if it is no audit line, as for a warning about an overload, which it keeps. */
  add(value: unknown): boolean {
    const line = readLine(value);
    if (!line) {
      const warning = readWarning(value);
      // A warning that names nobody is wanted only where everybody is.
      const isWanted = (caller: string): boolean =>
        this.isWanted({ caller, opaqueId: undefined, fingerprint: undefined });
      if (warning && this.isInTime(warning.time))
        this.#incidents.addWarning(warning, ["", ...warning.callers].some(isWanted));
      return false;
    }
    const { taskId, caller, ageMs, cause, outcome, fingerprint, shape, time } = line;
    if (fingerprint && shape) this.#shapes.set(fingerprint, shape);
    const isInTime = this.isInTime(time);
    const isWanted = isInTime && this.isWanted(line);
    if (time !== undefined && isBlamed(line)) {
      this.#overloadedMinutes.set(minuteOf(time), true);
      if (isInTime) this.#incidents.addSearch(line, time, isWanted);
    }
    if (!isWanted) return true;

    const group = this.#groups.open(line);
    group.describe(line);
    if (this.#replacesEarlier(line)) {
      group.count(line, 1);
      this.#counted.set(taskId, { key: group.key, caller, ageMs, cause, outcome });
    }
    return true;
  }

  /** Those that took threads or heap come first, however many others grew old behind them. */
  get culprits(): Culprit[] {
    const names = new Set<string>();
    const isNearOverload = (time: number | undefined): boolean =>
      time !== undefined && NEAR_MINUTES.some((offset) => this.#overloadedMinutes.get(minuteOf(time) + offset));
    const shapeOf = (fingerprint: string): string | undefined => this.#shapes.get(fingerprint);
    const inIncidents = groupBy(this.#incidents.groups, ({ key }) => key);
    return this.#groups.ranked.map((group) =>
      culpritOf(group, { shapeOf, isNearOverload, incidents: inIncidents.get(group.key)?.length ?? 0, names }),
    );
  }

  /** The earliest first. A filter picks among them, and each still names all who took the threads. */
  get incidents(): Incident[] {
    return this.#incidents.list((fingerprint) => this.#shapes.get(fingerprint));
  }

  /** Whether this line is the one to count its search by. If so, the count of an earlier line is taken back. */
  #replacesEarlier(line: Line): boolean {
    const earlier = this.#counted.get(line.taskId);
    // A node that has restarted gives the same ids to other tasks.
    if (earlier?.caller !== line.caller || (isFinal(earlier) && isFinal(line))) return true;
    const group = this.#groups.get(earlier.key);
    if (isFinal(earlier) || (!isFinal(line) && line.ageMs <= earlier.ageMs) || !group?.has(earlier)) return false;
    group.count(earlier, -1);
    return true;
  }
}

function minuteOf(time: number): number {
  return Math.floor(time / 60_000);
}
