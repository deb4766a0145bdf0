import type { Rule } from "../../functions/reaper/index.js";
import {
  type Caller,
  formatDuration,
  matchRule,
  NEVER,
  nothingSeen,
  Pattern,
  readLimits,
  type Seen,
  type Traffic,
} from "../../functions/reaper/index.js";
import { patternsFor } from "./folding.js";

/** One entry of the proposed limits, with its evidence. */
export interface Entry extends Seen {
  readonly pattern: string;
  readonly limitMs: number;
  /** Undefined where the age limit is `never`, which spares in overload too. */
  readonly overloadLimitMs: number | undefined;
}

/** A search may run on for as long as this between two looks, unseen. */
const UNSEEN_MS = 1000;
export const MARGIN = { age: 5, overload: 2 };
const SHORTEST_MS = { age: 30_000, overload: 2000 };
/** For callers that were not seen, of which nothing is known. */
const SHORTEST_FOR_OTHERS_MS = { age: 600_000, overload: 60_000 };
const ROUND_SECONDS = [2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800];
const HOUR_MS = 3_600_000;
/** Each entry is written twice, and Lambda allows 4 KB for all of a function's variables. */
const MAX_BYTES = 1400;
const OTHERS = "*";

/** Alerting, reporting and the like, whose failure nobody is there to see. */
export const KIBANA_TASKS = "kibana:task manager";

/** Whatever has `never` in the `present` limits keeps it. The last entry is `*`. */
export function propose(traffic: Traffic, present: readonly Rule[] = []): Entry[] {
  const { callers } = traffic;
  const isKibana = ({ name }: { name: string }): boolean => name.toLowerCase().startsWith("kibana:");
  const sparesKibana = callers.some(isKibana) && !present.some(({ name }) => name.toLowerCase() === KIBANA_TASKS);
  const standing = [...rulesFor(sparesKibana ? [KIBANA_TASKS] : [], NEVER), ...present];
  const never = standing.filter(({ limitMs }) => limitMs === NEVER).map(({ name }) => name);
  const isSpared = (caller: Caller): boolean => ruleOf(caller, standing)?.limitMs === NEVER;
  const protectedNames = callers.filter(isSpared).map(({ name }) => name);
  // A narrower pattern would win over a `never`.
  const wanted = patternsFor(callers.filter((caller) => !isSpared(caller))).filter((text) => {
    const pattern = new Pattern(text);
    return pattern.isExact || !protectedNames.some((name) => pattern.matches(name));
  });
  const patterns = [...thatFit(wanted, callers), ...(never.includes(OTHERS) ? [] : [OTHERS])];

  // The real parser and matcher say which entry each caller falls under, so the limits cannot miss what was seen.
  const rules = rulesFor([...never, ...patterns], HOUR_MS);
  const evidence = new Map(rules.map(({ name }) => [name, nothingSeen()]));
  for (const caller of callers) addTo(evidence.get(ruleOf(caller, rules)?.name ?? OTHERS), caller);
  for (const [text, seen] of evidence)
    if (text.includes("*")) addTo(seen, { ...traffic.overflow, seen: text === OTHERS ? traffic.overflow.seen : 0 });

  const entries = [...evidence].map(([pattern, seen]): Entry => {
    const limits = never.includes(pattern) ? { limitMs: NEVER, overloadLimitMs: undefined } : limitsFor(seen);
    return { pattern, ...seen, ...limits };
  });
  const named = entries.filter(({ pattern }) => pattern !== OTHERS).sort((a, b) => b.seen - a.seen);
  const others = entries.filter(({ pattern }) => pattern === OTHERS).map((entry) => asWideAs(entry, named));
  return [...named, ...others];
}

function limitsFor({ longestMs, unslicedMs }: Seen): { limitMs: number; overloadLimitMs: number } {
  return {
    limitMs: roundUp(Math.max(SHORTEST_MS.age, MARGIN.age * (longestMs + UNSEEN_MS), MARGIN.overload * unslicedMs)),
    overloadLimitMs: roundUp(Math.max(SHORTEST_MS.overload, MARGIN.overload * Math.max(longestMs, unslicedMs))),
  };
}

/** For `*` and for untagged searches, which stand for senders of every kind. */
export function wideLimitsFor(seen: Seen): { limitMs: number; overloadLimitMs: number } {
  const { limitMs, overloadLimitMs } = limitsFor(seen);
  return {
    limitMs: Math.max(limitMs, SHORTEST_FOR_OTHERS_MS.age),
    overloadLimitMs: Math.max(overloadLimitMs, SHORTEST_FOR_OTHERS_MS.overload),
  };
}

/** A value for `REAPER_LIMITS` or `REAPER_OVERLOAD_LIMITS`. */
export function limitsText(entries: readonly Entry[], which: "limitMs" | "overloadLimitMs"): string {
  return entries
    .flatMap(({ pattern, [which]: ms }) => (ms === undefined ? [] : `${pattern}=${formatDuration(ms)}`))
    .join(", ");
}

/** A caller that nobody has seen gets no less time than any that was. */
function asWideAs(others: Entry, named: readonly Entry[]): Entry {
  if (others.limitMs === NEVER) return others;
  const timed = [others, ...named].filter(({ limitMs }) => limitMs !== NEVER);
  const most = (time: "longestMs" | "unslicedMs"): number => Math.max(...timed.map((entry) => entry[time]));
  return { ...others, ...wideLimitsFor({ ...others, longestMs: most("longestMs"), unslicedMs: most("unslicedMs") }) };
}

/** Wildcards first, since each stands for many, and then the busiest callers. The rest fall under a wider pattern. */
function thatFit(patterns: readonly string[], callers: readonly Caller[]): string[] {
  const seen = new Map(callers.map(({ name, seen }) => [name, seen]));
  const weightOf = (text: string): number => seen.get(text) ?? Number.MAX_SAFE_INTEGER;
  let bytes = 0;
  return patterns
    .toSorted((a, b) => weightOf(b) - weightOf(a))
    .filter((text) => {
      bytes += Buffer.byteLength(`${text}=30s, `);
      return bytes <= MAX_BYTES;
    });
}

function rulesFor(patterns: readonly string[], limitMs: number): Rule[] {
  if (patterns.length === 0) return [];
  return readLimits(patterns.map((text) => `${text}=${formatDuration(limitMs)}`).join(", "), (problem) => {
    throw new Error(`The suggested limits do not parse: ${problem}`);
  });
}

function ruleOf({ name }: Caller, rules: readonly Rule[]): Rule | undefined {
  return matchRule(rules, { caller: name, fields: undefined }, "search", [], [], undefined, false).rule;
}

function addTo(total: Seen | undefined, { seen, longestMs, unslicedMs, stillRunning }: Seen): void {
  if (!total) return;
  total.seen += seen;
  total.unslicedMs = Math.max(total.unslicedMs, unslicedMs);
  if (longestMs > total.longestMs) Object.assign(total, { longestMs, stillRunning });
}

function roundUp(ms: number): number {
  const seconds = ROUND_SECONDS.find((round) => round * 1000 >= ms);
  return seconds ? seconds * 1000 : Math.ceil(ms / HOUR_MS) * HOUR_MS;
}
