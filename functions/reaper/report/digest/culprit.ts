import type { Outcome } from "../../engine/cancel/messages.js";
import { printable } from "../../text.js";
import type { Group } from "./group.js";
import { CAUSES, type CauseName, OUTCOMES } from "./line.js";
import { type PastedRule, ruleFor } from "./rule.js";

const MAX_REASONS = 3;
const MAX_EXAMPLES = 3;
const MAX_LONG_TEXT = 800;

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
  /** In ISO 8601. Undefined where the lines have no time. */
  readonly first: string | undefined;
  readonly last: string | undefined;
  /** For `REAPER_RULES`. Undefined where neither a caller nor a query can be named. */
  readonly rule: PastedRule | undefined;
}

interface Context {
  shapeOf(fingerprint: string): string | undefined;
  isNearOverload(time: number | undefined): boolean;
  /** Those of the rules so far. This one's is added. */
  readonly names: Set<string>;
}

export function culpritOf(group: Group, { shapeOf, isNearOverload, names }: Context): Culprit {
  const { callers, fingerprints, example, blamed } = group;
  const [first, last] = [group.first, group.last].map((time) => (Number.isFinite(time) ? time : undefined));
  const mayBeVictim = blamed === 0 && group.countOf("age") > 0 && isNearOverload(first) && isNearOverload(last);
  const shapes = new Set([group.shaped?.shape, ...fingerprints.values.map(shapeOf)].filter((one) => one !== undefined));
  const [shape, ...otherShapes] = [...shapes].slice(0, MAX_EXAMPLES).map((text) => printable(text, MAX_LONG_TEXT));
  const manyShapes = fingerprints.size > 1;
  const rule = group.isRest ? undefined : ruleFor(group, mayBeVictim, names);
  if (rule) names.add(rule.name);
  return {
    caller: group.isRest ? "(all others)" : printable(callers.only ?? group.callerPattern),
    manyCallers: callers.size > 1,
    opaqueId: example?.opaqueId && printable(example.opaqueId),
    cluster: group.cluster && printable(group.cluster),
    fingerprint: fingerprints.only,
    shape,
    manyShapes,
    otherShapes: manyShapes ? otherShapes : [],
    indices: group.indices.values.map((name) => printable(name)),
    because: group.because.values.slice(0, MAX_REASONS).map((text) => printable(text, MAX_LONG_TEXT)),
    searches: group.searches,
    causes: countsOf(group, CAUSES),
    outcomes: countsOf(group, OUTCOMES),
    mayBeVictim,
    limitMs: example?.limitMs,
    limitedBy: example?.rule && printable(example.rule),
    ageMs: group.ageMs,
    heldMs: group.heldMs,
    heapPercent: group.heapPercent,
    first: first === undefined ? undefined : new Date(first).toISOString(),
    last: last === undefined ? undefined : new Date(last).toISOString(),
    rule,
  };
}

function countsOf(group: Group, names: readonly (CauseName | Outcome)[]): Record<string, number> {
  return Object.fromEntries(names.filter((name) => group.countOf(name) > 0).map((name) => [name, group.countOf(name)]));
}
