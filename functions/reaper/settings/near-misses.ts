import { distance } from "fastest-levenshtein";
import { Pattern } from "../rules/pattern.js";
import { answersTo, matchRule, NEVER, type Policy, type Rule } from "../rules/rules.js";
import { type Verdict, whyNotOurs } from "../rules/verdict.js";
import type { Described } from "../search/described.js";
import { readTag, type Tag } from "../search/tag.js";
import type { Task } from "../search/task.js";
import { quote } from "../text.js";

interface Finding {
  readonly verdict: Verdict;
  readonly indices: Described["indices"];
  readonly details: Described["details"] | undefined;
}

/** A shorter name is one edit away from too many others. */
const MIN_LENGTH_FOR_EDITS = 5;

/**
 * One warning for each `never` that matches none of these searches, and nearly matches a caller that no other names.
 * Only the callers can tell whether `billing.*` is a regular expression, or `biling` a slip.
 * With `findings`, also one for each limit on a fingerprint that misses its searches because they are untagged.
 */
export function nearMisses(
  { rules, overloadRules }: Policy,
  tops: readonly Task[],
  findings: readonly Finding[] = [],
): string[] {
  const all = [...rules, ...overloadRules];
  const headers = new Set(tops.map(({ opaqueId }) => opaqueId));
  const tags = [...headers].map(readTag).filter((tag) => tag !== undefined);
  const named = all.flatMap(({ callers = [] }) => callers).filter(({ isExact }) => isExact);
  const spared = all.filter(({ limitMs }) => limitMs === NEVER);
  const isOverlooked = (tag: Tag): boolean =>
    !answersTo(tag, named) && !spared.some(({ callers }) => callers && answersTo(tag, callers));
  const overlooked = [...new Set(tags.filter(isOverlooked).map(({ caller }) => caller))];
  const warnings = spared
    .flatMap(({ callers = [] }) => callers)
    .filter((pattern) => !tags.some((tag) => answersTo(tag, [pattern])))
    .flatMap((pattern) => {
      const caller = overlooked.find(nearnessTo(pattern));
      if (caller === undefined) return [];
      return `The never for ${quote(pattern.text)} does not spare ${quote(caller)}, which is searching now. If that caller was meant, write its name, with * for any part that changes.`;
    });
  const untagged = [rules, overloadRules].flatMap((list) => missesOfUntagged(list, findings));
  return [...new Set([...warnings, ...partsOfHeaders(spared, tags), ...untagged])];
}

/** A fingerprint is copied from a line that names no sender, so it is easily taken to cover anyone. */
function missesOfUntagged(rules: readonly Rule[], findings: readonly Finding[]): string[] {
  const namesNoSender = ({ callers, opaqueIds, fields }: Rule): boolean =>
    !fields && [callers, opaqueIds].every((patterns) => patterns?.some(({ matchesAll }) => matchesAll) ?? true);
  const widened = rules.map((rule) =>
    rule.fingerprints && rule.limitMs !== NEVER && namesNoSender(rule) ? { ...rule, untagged: true } : rule,
  );
  return findings.flatMap(({ verdict: { search, caller, rule: ageRule }, indices, details }) => {
    if (caller !== undefined || whyNotOurs(search) || ageRule?.limitMs === NEVER) return [];
    const [now, then] = [rules, widened].map(
      (list) =>
        matchRule(list, undefined, search.kind, indices, search.outerKinds, details?.fingerprint, details?.isExport)
          .rule,
    );
    if (!then?.fingerprints || now?.fingerprints || then.name === now?.name) return [];
    return `Rule ${quote(then.name)} does not cover the untagged searches that are running with its fingerprint. If they were meant, add "untagged": true, or "untagged": "only".`;
  });
}

/** `opaqueId` is held against the whole header, and people copy only a dashboard's id. */
function partsOfHeaders(spared: readonly Rule[], tags: readonly Tag[]): string[] {
  const isSeen = (pattern: Pattern): boolean => tags.some(({ header = "" }) => pattern.matches(header));
  return spared
    .flatMap(({ opaqueIds = [] }) => opaqueIds)
    .map((pattern) => ({ pattern, anywhere: new Pattern(`*${pattern.text}*`.replace(/\*+/g, "*")) }))
    .filter(({ pattern, anywhere }) => !isSeen(pattern) && isSeen(anywhere))
    .map(
      ({ pattern, anywhere }) =>
        `The never for the opaqueId ${quote(pattern.text)} does not spare a running search that has it as a part of its header. Write ${quote(anywhere.text)}.`,
    );
}

function nearnessTo({ canonical, isExact }: Pattern): (caller: string) => boolean {
  const bare = (text: string): string => text.replace(/[^\p{L}\p{N}*]/gu, "");
  const loose = new Pattern(bare(canonical));
  const words = canonical.startsWith("kibana:") ? [] : canonical.split(/\s+/).map((word) => new Pattern(word));
  return (caller) => {
    const name = caller.toLowerCase();
    if (loose.literalLength > 0 && loose.matches(bare(name))) return true;
    if (words.some((word) => !word.matchesAll && word.matches(name))) return true;
    if (!isExact) return false;
    // The header has a request id or a host after the name.
    if (name.startsWith(canonical) && /^[^\p{L}]/u.test(name.slice(canonical.length))) return true;
    const isAsLong = canonical.length >= MIN_LENGTH_FOR_EDITS && Math.abs(name.length - canonical.length) <= 1;
    return isAsLong && (distance(name, canonical) === 1 || [...name].sort().join() === [...canonical].sort().join());
  };
}
