import { Pattern } from "../rules/pattern.js";
import { type Rule, UNTAGGED } from "../rules/rules.js";
import { formatLimit, printable, quote } from "../text.js";
import { withoutComments } from "./comments.js";
import { readLimit, readOverloadLimit } from "./duration.js";
import { type Reader, type Refuse, tidy } from "./typed.js";

const EXAMPLE = "apiServer=30s, reports-*=5m";

interface Limit {
  readonly caller: Pattern;
  readonly limitMs: number;
}

/** A comma between digits stays in its entry, so that `1,5m` is refused for what it is. */
const SEPARATOR = /[;\r\n]|(?<!\d),|,(?!\d)/;

interface LimitKind {
  readonly read: Reader<number>;
  /** The variable that holds this kind of limit for untagged searches. */
  readonly forUntagged: string;
}

/** `REAPER_LIMITS`. */
export function readLimits(text: string, refuse: Refuse): Rule[] {
  return readEntries(text, refuse, { read: readLimit, forUntagged: "REAPER_UNTAGGED_LIMIT" });
}

/** `REAPER_OVERLOAD_LIMITS`. */
export function readOverloadLimits(text: string, refuse: Refuse): Rule[] {
  return readEntries(text, refuse, { read: readOverloadLimit, forUntagged: "REAPER_UNTAGGED_OVERLOAD_LIMIT" });
}

/** Gives rules in the order in which they must be tried. */
function readEntries(text: string, refuse: Refuse, kind: LimitKind): Rule[] {
  const limits = new Map<string, Limit>();
  const entries = withoutComments(text, refuse).split(SEPARATOR).map(tidy).filter(Boolean);
  if (entries.length === 0) refuse(`${quote(text)} holds no limit. Write ${EXAMPLE}.`);
  for (const entry of entries) {
    const limit = readEntry(entry, refuse, kind);
    if (!limit) continue;
    const earlier = limits.get(limit.caller.canonical);
    if (!earlier) limits.set(limit.caller.canonical, limit);
    else if (earlier.limitMs !== limit.limitMs) {
      const both = `${formatLimit(earlier.limitMs)} and ${formatLimit(limit.limitMs)}`;
      refuse(`${quote(limit.caller.text)} has two limits, ${both}. Keep one, as in ${EXAMPLE}.`);
    }
  }
  return [...limits.values()].sort(mostSpecificFirst).map(({ caller, limitMs }) => ({
    name: caller.text,
    limitMs,
    dryRun: false,
    tagged: true,
    untagged: false,
    callers: [caller],
  }));
}

function readEntry(entry: string, refuse: Refuse, { read, forUntagged }: LimitKind): Limit | undefined {
  const [caller, limit, ...rest] = entry.split("=").map(tidy);
  if (rest.length > 0) return refuse(`${quote(entry)} has more than one "=". Separate limits with commas: ${EXAMPLE}.`);
  if (!caller || !limit) return refuse(`${quote(entry)} is not caller=limit. Write ${EXAMPLE}.`);
  // Taken literally, any of these would match nobody, and the caller that was meant would fall to a wider limit.
  if (/["'`“”‘’\\\p{Cc}]|^[{#]|^[-•] /u.test(caller)) {
    return refuse(`${quote(caller)} has a stray character, so it would match no caller. Write ${EXAMPLE}.`);
  }
  if (caller.toLowerCase() === UNTAGGED) {
    return refuse(
      `${quote(entry)} does not belong here. Set ${forUntagged}=${printable(limit.replace(/\s/g, ""), 80)} instead.`,
    );
  }
  const limitMs = read(limit, (problem) => refuse(`in ${quote(entry)}, ${problem}`));
  return limitMs === undefined ? undefined : { caller: new Pattern(caller), limitMs };
}

function mostSpecificFirst(a: Limit, b: Limit): number {
  return (
    Number(b.caller.isExact) - Number(a.caller.isExact) ||
    b.caller.literalLength - a.caller.literalLength ||
    // Between two `never`s the difference is NaN, which also falls through.
    b.limitMs - a.limitMs ||
    (a.caller.canonical < b.caller.canonical ? -1 : 1)
  );
}

export function untaggedRule(limitMs: number): Rule {
  return { name: UNTAGGED, limitMs, dryRun: false, tagged: false, untagged: true };
}
