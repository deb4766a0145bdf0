// The notice function imports this too, so it and its parts import nothing heavy.

import { type Culprit, culpritOf } from "./digest/culprit.js";
import { fold } from "./digest/folding.js";
import { byBlame, Group, withoutIds } from "./digest/group.js";
import { isFinal, type Line, readLine } from "./digest/line.js";
import { Recent } from "./digest/recent.js";

export type { Culprit } from "./digest/culprit.js";
export { culpritText } from "./digest/text.js";

/** Past this, the rarest groups are folded together. The frequent ones keep their exact counts. */
const MAX_GROUPS = 2000;
/** A search that is cancelled for age this near to a cancel for overload may have grown old in the queue. */
const NEAR_MINUTES = [-2, -1, 0, 1, 2];

type Counted = Pick<Line, "caller" | "ageMs" | "cause" | "outcome"> & { readonly key: string };

/** Ranks the culprits of any number of audit lines, in any order, in bounded memory. */
export class Digest {
  #groups = new Map<string, Group>();
  /** By fingerprint. Only one line of an invocation has the shape, and it may be another caller's. */
  readonly #shapes = new Recent<string, string>(2000);
  /** By task. A search that is stuck, deferred or in a dry run gets a line from every pass that sees it. */
  readonly #counted = new Recent<string, Counted>(5000);
  readonly #overloadedMinutes = new Recent<number, true>(20_000);

  /** A line that is not wanted is not counted. It can still give a shape, or show that the cluster was overloaded. */
  constructor(private readonly isWanted: (sender: Pick<Line, "caller" | "opaqueId">) => boolean = () => true) {}

  /** Takes a parsed line of any release. False if it is no audit line. */
  add(value: unknown): boolean {
    const line = readLine(value);
    if (!line) return false;
    const { taskId, caller, ageMs, cause, outcome, fingerprint, shape, time } = line;
    if (fingerprint && shape) this.#shapes.set(fingerprint, shape);
    if (time !== undefined && cause !== undefined && cause !== "age") this.#overloadedMinutes.set(minuteOf(time), true);
    if (!this.isWanted(line)) return true;

    const group = this.#groupOf(line);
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
    return [...fold(this.#groups).values()]
      .filter(({ searches }) => searches > 0)
      .sort(byBlame)
      .map((group) => culpritOf(group, { shapeOf, isNearOverload, names }));
  }

  #groupOf({ cluster, caller, fingerprint }: Line): Group {
    const pattern = withoutIds(caller);
    const key = `one\n${cluster}\n${fingerprint}\n${pattern}`;
    const known = this.#groups.get(key);
    if (known) return known;
    if (this.#groups.size >= MAX_GROUPS) this.#groups = fold(this.#groups, MAX_GROUPS / 2);
    const group = new Group(key, cluster, pattern);
    this.#groups.set(key, group);
    return group;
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
