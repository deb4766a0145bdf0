import type { Kind } from "../../search/actions.js";

/** Stand where a caller's or a node's name would. */
export const OTHER = "(other)";
export const UNATTRIBUTED = "(unattributed)";

/** What samples showed of some searches. All of it can be added up. */
export interface Amounts {
  /** Their time on threads, added up over the threads. */
  threadMs: number;
  /** Their time in queues, while they held no thread. */
  waitingMs: number;
  /** Their time on any thread, and how many searches shared it. Together these give the cost of one. */
  onThreadMs: number;
  searches: number;
  /** How often one of them was seen on a thread. */
  samples: number;
}

/** One caller's searches of one shape on the same indices. All is printable. */
export interface Sender {
  readonly caller: string;
  /** It sums up groups that were too small to keep, and so has no shape. */
  readonly rest?: true | undefined;
  readonly fingerprint?: string | undefined;
  readonly indices?: string | undefined;
  readonly kind?: Kind | undefined;
  readonly shape?: string | undefined;
  /** Those of a search that was seen to be among its longest. */
  readonly sizes?: string | undefined;
}

export interface Group extends Amounts {
  sender: Sender;
  /** How much speaks for `sender`, whose sizes are those of the weightiest sighting. */
  weight: number;
}

/** How many groups, summed callers and nodes a period keeps. */
export interface Most {
  readonly groups: number;
  readonly callers: number;
  readonly nodes: number;
}

export const noAmounts = (): Amounts => ({ threadMs: 0, waitingMs: 0, onThreadMs: 0, searches: 0, samples: 0 });

export function addAmounts(total: Amounts, more: Amounts, part = 1): void {
  total.threadMs += part * more.threadMs;
  total.waitingMs += part * more.waitingMs;
  total.onThreadMs += part * more.onThreadMs;
  total.searches += part * more.searches;
  total.samples += part * more.samples;
}

export function keyOfSender({ caller, rest, fingerprint = "", indices = "" }: Sender): string {
  return rest ? caller : `${caller}\n${fingerprint}\n${indices}`;
}

/** Who used the search threads in some stretch of time. */
export class Period {
  /** In epoch milliseconds. */
  from = 0;
  spanMs = 0;
  /** The part of the span that samples stand for. The rest is a gap. */
  seenMs = 0;
  /** The part of `seenMs` in which some node was unseen. */
  incompleteMs = 0;
  samples = 0;
  /** The size of the seen nodes' pools, times the time. */
  poolMs = 0;
  cancels = 0;
  readonly groups = new Map<string, Group>();
  readonly nodes = new Map<string, Amounts>();

  group(sender: Sender, weight = 0, key = keyOfSender(sender)): Group {
    const known = this.groups.get(key);
    if (known) return weight > known.weight ? Object.assign(known, { sender, weight }) : known;
    // Spelt out, since a spread here takes a tenth of the time of reading a log.
    const group = { sender, weight, threadMs: 0, waitingMs: 0, onThreadMs: 0, searches: 0, samples: 0 };
    this.groups.set(key, group);
    return group;
  }

  node(name: string): Amounts {
    const node = this.nodes.get(name) ?? noAmounts();
    this.nodes.set(name, node);
    return node;
  }

  /** Adds a `part` of all that `other` has, but for its place in time. */
  include(other: Period, part = 1): void {
    for (const field of ["seenMs", "incompleteMs", "samples", "poolMs", "cancels"] as const)
      this[field] += part * other[field];
    for (const [key, group] of other.groups) addAmounts(this.group(group.sender, group.weight, key), group, part);
    for (const [name, node] of other.nodes) addAmounts(this.node(name), node, part);
  }

  /** Small groups are summed by caller first, since a dashboard of many small panels may be the largest user. */
  fold(most: Most): void {
    const isWhole = ({ sender }: Group): boolean => !sender.rest && sender.caller !== UNATTRIBUTED;
    const isCallers = ({ sender }: Group): boolean => !!sender.rest && sender.caller !== OTHER;
    for (const group of takeSmallest(this.groups, most.groups, isWhole))
      addAmounts(this.group({ caller: group.sender.caller, rest: true }), group);
    for (const group of takeSmallest(this.groups, most.callers, isCallers))
      addAmounts(this.group({ caller: OTHER, rest: true }), group);
    const other = this.nodes.get(OTHER);
    for (const node of takeSmallest(this.nodes, most.nodes, (one) => one !== other)) addAmounts(this.node(OTHER), node);
  }
}

export function largestFirst(a: Amounts, b: Amounts): number {
  return b.threadMs - a.threadMs || b.waitingMs - a.waitingMs;
}

/** Removes and returns all but the `most` largest of those that `mayGo`. */
function takeSmallest<T extends Amounts>(all: Map<string, T>, most: number, mayGo: (one: T) => boolean): T[] {
  const ranked = [...all].filter(([, one]) => mayGo(one)).sort(([, a], [, b]) => largestFirst(a, b));
  for (const [key] of ranked.slice(most)) all.delete(key);
  return ranked.slice(most).map(([, one]) => one);
}
