import type { Caller } from "../../functions/reaper/index.js";
import { groupBy, Pattern } from "../../functions/reaper/index.js";
import { isPlainName } from "../plain-names.js";

/** A UUID or a long hexadecimal number with a digit in it, a long word that mixes letters and digits, or a long number. */
const ID =
  /(?<![a-z\d])(?:[a-f\d]{8}-[a-f\d]{4}-|(?=[a-f]*\d)[a-f\d]{8,}(?![a-z\d])|(?=(?:[a-z]*\d+[a-z]){2})[a-z\d]{12,})|\d{4,}/i;
const LAST_NUMBER = /\d+$/;
const LAST_WORD = /(?<=[ .:/@_+-])[^ .:/@_+-]+$/;

/** How many names must share a beginning before what follows it is taken for an id. */
const ENDINGS = [
  { ending: ID, names: 1 },
  { ending: LAST_NUMBER, names: 3 },
  { ending: LAST_WORD, names: 20 },
];
/** So many are ids even if each is used for a while, as a session's is. */
const CROWD = 20;
/** A shorter beginning would take in callers that have nothing to do with these. */
const MIN_STEM_LENGTH = 3;

/** The names and patterns to write for these callers. A caller that none can be safely written for is left to `*`. */
export function patternsFor(callers: readonly Caller[]): string[] {
  const patterns: string[] = [];
  let left = callers;
  for (const { ending, names } of ENDINGS) {
    const stemOf = ({ name }: Caller): string => name.slice(0, ending.exec(name)?.index);
    const candidates = left.filter(({ name }) => ending.test(name));
    const folded = new Set<Caller>();
    for (const members of groupBy(candidates, (caller) => new Pattern(stemOf(caller)).canonical).values()) {
      const searches = members.reduce((sum, { seen }) => sum + seen, 0);
      const changeEachTime = members.length >= names && searches < 2 * members.length;
      if (!members[0] || !(changeEachTime || members.length >= CROWD)) continue;
      const stem = stemOf(members[0]);
      if (stem.length >= MIN_STEM_LENGTH && isPlainName(stem.replace(/ $/, ""))) patterns.push(`${stem}*`);
      for (const member of members) folded.add(member);
    }
    left = left.filter((caller) => !folded.has(caller));
  }
  return [...patterns, ...left.map(({ name }) => name).filter(isPlainName)];
}
