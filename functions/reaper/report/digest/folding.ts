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
  const result = new Map(groups);
  const foldInto = (key: string, members: readonly (readonly [string, Group])[], cluster?: string): Group => {
    const [folded, earlier] = [new Group(cluster), result.get(key)];
    if (earlier) folded.include(earlier);
    for (const [memberKey, member] of members) {
      folded.include(member);
      result.delete(memberKey);
    }
    result.set(key, folded);
    return folded;
  };

  let rare = [...groups].filter(([, { searches, folded }]) => folded === 0 && searches <= FEW_SEARCHES);
  for (const [name, likenessOf] of LIKENESSES) {
    const alike = new Map<string, [string, Group][]>();
    for (const entry of rare) {
      const [, group] = entry;
      const likeness = likenessOf(group);
      // Searches that only grew old are never put with those that took the threads.
      const key = `${name}\n${group.cluster}\n${group.blamed > 0}\n${likeness}`;
      if (likeness !== undefined && !alike.get(key)?.push(entry)) alike.set(key, [entry]);
    }
    for (const [key, members] of alike)
      if (members.length >= MANY_GROUPS || result.has(key)) foldInto(key, members, members[0]?.[1].cluster);
    rare = rare.filter(([key]) => result.has(key));
  }

  if (result.size > most) {
    const ranked = [...result].filter(([, { isRest }]) => !isRest).sort(([, a], [, b]) => byBlame(a, b));
    foldInto("rest", ranked.slice(most - 1)).isRest = true;
  }
  return result;
}
