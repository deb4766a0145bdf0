import { matchesAny, Pattern } from "../rules/pattern.js";
import { NEVER, type Rule, UNTAGGED } from "../rules/rules.js";
import { KINDS, MAY_EXPORT } from "../search/actions.js";

const ANYTHING = [new Pattern("*")];

/** Whether `earlier` takes every search that `later` could match. */
export function shadows(earlier: Rule, later: Rule): boolean {
  const kinds = earlier.kinds ?? KINDS;
  return (
    (earlier.until ?? NEVER) >= (later.until ?? NEVER) &&
    (earlier.untagged || !later.untagged) &&
    // The untagged limit ends its list, and counts as taking all that is left. How slips are read depends on that.
    (earlier.tagged || !later.tagged || earlier.name === UNTAGGED) &&
    covers(earlier.callers, later.callers) &&
    covers(earlier.opaqueIds, later.opaqueIds) &&
    (!earlier.fingerprints || !!later.fingerprints?.every((one) => earlier.fingerprints?.includes(one))) &&
    (later.kinds ?? KINDS).every((kind) => kinds.includes(kind)) &&
    (!later.exports || !!earlier.exports || MAY_EXPORT.every((kind) => kinds.includes(kind))) &&
    // A `never` rule holds on any one index, so it still gets mixed requests that a limit lets through.
    covers(earlier.indices, later.limitMs === NEVER && earlier.limitMs !== NEVER ? undefined : later.indices) &&
    [...(earlier.fields ?? [])].every(([name, wide]) => later.fields?.has(name) && covers(wide, later.fields.get(name)))
  );
}

/** Whether one search can match both. Only callers and kinds are compared, and a limit names no more. */
export function overlaps(rule: Rule, limit: Rule): boolean {
  if (rule.kinds && limit.kinds?.every((kind) => !rule.kinds?.includes(kind))) return false;
  if (!limit.tagged) return rule.untagged;
  return rule.tagged && (rule.callers ?? ANYTHING).some((one) => limit.callers?.some((other) => meet(one, other)));
}

/** Whether some name matches both. Between their first and last stars, two patterns can always be satisfied together. */
function meet(a: Pattern, b: Pattern): boolean {
  const [partsOfA, partsOfB] = [a.canonical.split("*"), b.canonical.split("*")];
  if (partsOfA.length === 1 || partsOfB.length === 1) return covers([a], [b]) || covers([b], [a]);
  const [headA = "", headB = "", tailA = "", tailB = ""] = [partsOfA[0], partsOfB[0], partsOfA.at(-1), partsOfB.at(-1)];
  return (headA.startsWith(headB) || headB.startsWith(headA)) && (tailA.endsWith(tailB) || tailB.endsWith(tailA));
}

/** A pattern that matches another's text, stars and all, matches whatever that one does. */
function covers(wide: readonly Pattern[] = ANYTHING, narrow: readonly Pattern[] = ANYTHING): boolean {
  return narrow.every((pattern) => matchesAny(wide, pattern.text));
}
