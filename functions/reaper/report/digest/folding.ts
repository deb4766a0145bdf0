import { groupBy } from "../../group-by.js";
import { byBlame, Group } from "./group.js";

/** A group with no more searches than this tells little by itself. */
const FEW_SEARCHES = 2;
/** So many such groups with something in common are one culprit. */
const MANY_GROUPS = 5;

/** What rare groups may have in common, in the order in which it is tried. Undefined: nothing, for this group. */
const LIKENESSES: readonly (readonly [string, (group: Group) => string | undefined])[] = [
  // One query, with a new id in the header of each request.
  ["query", ({ fingerprints }) => fingerprints.only],
  // One caller, whose every query is different.
  ["caller", ({ callerPattern }) => callerPattern],
  // Both at once.
  ["indices", ({ indices }) => indices.values.sort().join()],
];

/** Folds rare groups that are alike into one, and all but the `most` weightiest into a rest. Changes none of `groups`. */
export function fold(groups: ReadonlyMap<string, Group>, most = Number.POSITIVE_INFINITY): Map<string, Group> {
  const result = new Map<string, Group>();
  let rare: Group[] = [];
  for (const group of groups.values()) {
    if (group.folded === 0 && group.searches <= FEW_SEARCHES) rare.push(group);
    else result.set(group.key, group);
  }
  const foldInto = (key: string, members: readonly Group[], cluster?: string): Group => {
    const [folded, earlier] = [new Group(key, cluster), result.get(key)];
    for (const member of earlier ? [earlier, ...members] : members) folded.include(member);
    result.set(key, folded);
    return folded;
  };

  const earlier = new Set([...result.values()].map(({ likeness }) => likeness));
  // Searches that only grew old are never put with those that took the threads, nor exports with other searches.
  const sides = groupBy(rare, ({ blamed, isExport, cluster }) => `${blamed > 0}\n${isExport}\n${cluster}`);
  for (const [side, ofSide] of sides) {
    rare = ofSide;
    for (const [name, likenessOf] of LIKENESSES) {
      const alike = groupBy(rare, likenessOf);
      rare = [];
      for (const [likeness, members] of alike) {
        const isMany = likeness !== undefined && members.length >= MANY_GROUPS;
        const key = isMany || earlier.has(likeness) ? `${name}\n${side}\n${likeness}` : "";
        if (isMany || result.has(key)) foldInto(key, members, members[0]?.cluster).likeness = likeness;
        else for (const member of members) rare.push(member);
      }
    }
    for (const group of rare) result.set(group.key, group);
  }

  if (result.size > most) {
    const ranked = [...result.values()].filter(({ isRest }) => !isRest).sort(byBlame);
    const rest = ranked.slice(most - 1);
    for (const { key } of rest) result.delete(key);
    foldInto("rest", rest).isRest = true;
  }
  return result;
}
