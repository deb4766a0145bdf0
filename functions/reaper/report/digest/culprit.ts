import type { Outcome } from "../../engine/cancel/messages.js";
import { printable } from "../../text.js";
import type { Group } from "./group.js";
import { CAUSES, type CauseName, OUTCOMES } from "./line.js";
import { type PastedRule, ruleFor } from "./rule.js";

const MAX_REASONS = 3;
const MAX_EXAMPLES = 3;
export const MAX_LONG_TEXT = 800;

/** One caller's searches of one shape, or all that belong together where one of the two changes each time. All is printable. */
export interface Culprit {
  /** With `manyCallers`, a pattern for them all, such as `req-*`. */
  readonly caller: string;
  readonly manyCallers: boolean;
  /** The whole header of one of its searches. */
  readonly opaqueId: string | undefined;
  readonly cluster: string | undefined;
  /** Undefined with `manyShapes`, and where no description was seen. */
  readonly fingerprint: string | undefined;
  /** With `manyShapes`, that of one search. Lines of earlier releases have none. */
  readonly shape: string | undefined;
  readonly manyShapes: boolean;
  /** With `manyShapes`, a few more examples. */
  readonly otherShapes: readonly string[];
  /** Its searches are pages of a scroll or of a point in time. */
  readonly export: boolean;
  /** The most frequent first. */
  readonly indices: readonly string[];
  /** What set its repeats apart from cheap searches, the most frequent first. */
  readonly because: readonly string[];
  /** One that got a line from several passes counts once, by its last line. */
  readonly searches: number;
  /** Lines of the first release, and cancels that a person chose, have no cause. */
  readonly causes: Readonly<Partial<Record<CauseName, number>>>;
  readonly outcomes: Readonly<Partial<Record<Outcome, number>>>;
  /** It was only ever overdue for its age, and then while others overloaded the cluster. */
  readonly mayBeVictim: boolean;
  /** The limit that it passed, and the rule that this came from. */
  readonly limitMs: number | undefined;
  readonly limitedBy: string | undefined;
  /** The most that any of its lines had. */
  readonly ageMs: number;
  readonly heldMs: number;
  readonly heapPercent: number;
  readonly waitMs: number;
  readonly costMs: number;
  /** In how many separate overloads it was overdue. */
  readonly incidents: number;
  /** In ISO 8601. Undefined where the lines have no time. */
  readonly first: string | undefined;
  readonly last: string | undefined;
  /** For `REAPER_RULES`. Undefined where neither a caller nor a query can be named, and where a shorter limit is no cure. */
  readonly rule: PastedRule | undefined;
}

/** Enough of a culprit to name it. */
export type Sender = Pick<
  Culprit,
  "caller" | "manyCallers" | "fingerprint" | "shape" | "manyShapes" | "export" | "searches"
>;

interface Context {
  shapeOf(fingerprint: string): string | undefined;
  isNearOverload(time: number | undefined): boolean;
  readonly incidents: number;
  /** Those of the rules so far. This one's is added. */
  readonly names: Set<string>;
}

export function senderOf(group: Group, shapeOf: Context["shapeOf"]): Sender {
  const { callers, fingerprints, isRest } = group;
  return {
    caller: isRest ? "(all others)" : printable(callers.only ?? group.callerPattern),
    manyCallers: callers.size > 1,
    fingerprint: fingerprints.only,
    shape: shapesOf(group, shapeOf)[0],
    manyShapes: fingerprints.size > 1,
    export: group.isExport && !isRest,
    searches: group.searches,
  };
}

export function culpritOf(group: Group, { shapeOf, isNearOverload, incidents, names }: Context): Culprit {
  const { example, blamed } = group;
  const sender = senderOf(group, shapeOf);
  const [first, last] = [group.first, group.last].map((time) => (Number.isFinite(time) ? time : undefined));
  const mayBeVictim = blamed === 0 && group.countOf("age") > 0 && isNearOverload(first) && isNearOverload(last);
  const rule = group.isRest ? undefined : ruleFor(group, mayBeVictim, names);
  if (rule) names.add(rule.name);
  return {
    ...sender,
    opaqueId: example?.opaqueId && printable(example.opaqueId),
    cluster: group.cluster && printable(group.cluster),
    otherShapes: sender.manyShapes ? shapesOf(group, shapeOf).slice(1) : [],
    indices: group.indices.values.map((name) => printable(name)),
    because: group.because.values.slice(0, MAX_REASONS).map((text) => printable(text, MAX_LONG_TEXT)),
    causes: countsOf(group, CAUSES),
    outcomes: countsOf(group, OUTCOMES),
    mayBeVictim,
    limitMs: example?.limitMs,
    limitedBy: example?.rule && printable(example.rule),
    ageMs: group.ageMs,
    heldMs: group.heldMs,
    heapPercent: group.heapPercent,
    waitMs: group.waitMs,
    costMs: group.costMs,
    incidents,
    first: first === undefined ? undefined : new Date(first).toISOString(),
    last: last === undefined ? undefined : new Date(last).toISOString(),
    rule,
  };
}

function shapesOf({ shaped, fingerprints }: Group, shapeOf: Context["shapeOf"]): string[] {
  const shapes = new Set([shaped?.shape, ...fingerprints.values.map(shapeOf)].filter((one) => one !== undefined));
  return [...shapes].slice(0, MAX_EXAMPLES).map((text) => printable(text, MAX_LONG_TEXT));
}

function countsOf(group: Group, names: readonly (CauseName | Outcome)[]): Record<string, number> {
  return Object.fromEntries(names.filter((name) => group.countOf(name) > 0).map((name) => [name, group.countOf(name)]));
}
