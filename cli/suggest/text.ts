import type { Seen, Traffic } from "../../functions/reaper/index.js";
import { count, formatDuration, NEVER } from "../../functions/reaper/index.js";
import { type Column, table } from "../table.js";
import { countSearches, widthOf, wrap } from "../terminal.js";
import { wholeSeconds } from "../timed-watch.js";
import type { HeapPeak } from "./heap.js";
import { type Entry, limitsText, MARGIN, wideLimitsFor } from "./proposal.js";

/** One watch, as it went. */
export interface Watched {
  readonly traffic: Traffic;
  readonly heap: HeapPeak;
  watchedMs: number;
  failedLooks: number;
  overloadedLooks: number;
  /** Looks that saw the searches but not the thread pools. */
  looksWithoutPools: number;
  /** The policy's variables that are set already. */
  readonly presentVariables: readonly string[];
  /** Whether `REAPER_MAX_CANCELS` is set already. */
  readonly hasCap: boolean;
  readonly hasHeapLimit: boolean;
}

const ENOUGH = { searches: 100, ms: 5 * 60_000, forOneEntry: 10 };
/** A storm needs a cancel for each runaway. This is enough for some 25 a second. */
const MAX_CANCELS_IN_A_STORM = 2000;
const COMMENT = "# ";
export const KEEP_DRY_RUN = "Keep the dry run until the log shows only searches that you want cancelled.";

const SLICED =
  " Some had several threads for each shard. They lose those in overload, and their limits allow for that.";
const wasSliced = ({ unslicedMs, longestMs }: Seen): boolean => unslicedMs > longestMs;

/** Why what was seen may not be the cluster's usual traffic. */
export function gapsOf({ traffic, watchedMs, failedLooks, overloadedLooks, looksWithoutPools }: Watched): string[] {
  const gaps = [
    (traffic.searches < ENOUGH.searches || watchedMs < ENOUGH.ms) &&
      `It saw too little to go by: ${countSearches(traffic.searches)} in ${wholeSeconds(watchedMs)}. Watch for longer, through your busiest hour and your nightly work.`,
    overloadedLooks > 0 &&
      `A node was overloaded at ${overloadedLooks} of ${count(traffic.looks, "look")}. The ages then include waiting and perhaps runaways, so limits that go by them may be too long.`,
    failedLooks > 0 && `${count(failedLooks, "look")} failed, so some long searches may have been missed.`,
    looksWithoutPools > 0 &&
      `The thread pools could not be read at ${looksWithoutPools} of ${count(traffic.looks, "look")}. Overload limits need them, so run search-reaper doctor before you enforce one.`,
  ];
  return gaps.filter((gap) => gap !== false);
}

/** What to know before trusting the limits for each caller. */
export function cautionsOf(watched: Watched): string[] {
  const { presentVariables } = watched;
  const replaced = presentVariables.filter((name) => name.endsWith("_LIMITS"));
  const cautions = [
    replaced.length > 0 &&
      `These lines would replace your ${replaced.join(" and ")}. They keep each never of REAPER_LIMITS and nothing else, so copy any other entry that you still need, such as one for nightly work.`,
    presentVariables.includes("REAPER_RULES") && "Your REAPER_RULES stay in force, and come before these limits.",
  ];
  return [...gapsOf(watched), ...cautions.filter((caution) => caution !== false)];
}

/** Undefined where the present cap is to stay: someone has chosen it, or no overload limit is proposed. */
export function maxCancelsFor(entries: readonly Entry[], { hasCap }: Watched): number | undefined {
  return !hasCap && entries.some(({ overloadLimitMs }) => overloadLimitMs) ? MAX_CANCELS_IN_A_STORM : undefined;
}

/** As for the cap. A heap limit needs an overload limit beside it. */
export function heapLimitFor(entries: readonly Entry[], { heap, hasHeapLimit }: Watched): string | undefined {
  return !hasHeapLimit && entries.some(({ overloadLimitMs }) => overloadLimitMs) ? heap.limit : undefined;
}

export function prose(text: string): string {
  return wrap(text, 0, Math.min(widthOf(), 100) - COMMENT.length);
}

/** For a shell or `.env`. Paragraphs must hold no quote, bracket or semicolon: zsh at its prompt does not know comments. */
export function asComments(paragraphs: readonly string[]): string {
  const lines = paragraphs.join("\n\n").split("\n");
  return lines.map((line) => (COMMENT + line).trimEnd()).join("\n");
}

export function sawText({ traffic, watchedMs }: Watched): string {
  return `Saw ${countSearches(traffic.searches)} in ${count(traffic.looks, "look")} over ${wholeSeconds(watchedMs)}. Looks catch long searches and miss most short ones.`;
}

export function seenTable(entries: readonly Entry[], more: readonly Column<Entry>[] = []): string {
  return table(entries, [...SEEN_COLUMNS, ...more], { title: "NOTE", text: noteOf }, widthOf() - COMMENT.length);
}

/** The limits for each caller. All of it can be pasted into a shell or `.env`. */
export function policyText(entries: readonly Entry[], watched: Watched): string {
  const comments = [
    prose(
      `${sawText(watched)} Each age limit is at least ${MARGIN.age} times the longest search seen, and each overload limit at least ${MARGIN.overload} times.${entries.some(wasSliced) ? SLICED : ""}`,
    ),
    seenTable(entries, LIMIT_COLUMNS),
    prose(untaggedText(watched.traffic)),
    prose(watched.heap.text),
    ...cautionsOf(watched).map(prose),
    prose(KEEP_DRY_RUN),
  ];
  const overloadLimits = limitsText(entries, "overloadLimitMs");
  const maxCancels = maxCancelsFor(entries, watched);
  const heapLimit = heapLimitFor(entries, watched);
  return [
    asComments(comments),
    `export REAPER_LIMITS='${limitsText(entries, "limitMs")}'`,
    ...(overloadLimits ? [`export REAPER_OVERLOAD_LIMITS='${overloadLimits}'`] : []),
    ...(heapLimit ? [`export REAPER_HEAP_LIMIT=${heapLimit}`] : []),
    ...(maxCancels ? [`export REAPER_MAX_CANCELS=${maxCancels}`] : []),
    "export REAPER_DRY_RUN=true",
  ].join("\n");
}

export function untaggedSeen({ untagged, searches }: Traffic): string {
  if (untagged.seen === 0) return "No search was untagged.";
  const percent = Number(((100 * untagged.seen) / searches).toPrecision(2));
  return `${percent}% of the searches were untagged: ${untagged.seen} of ${searches}, the longest ${longestOf(untagged)}.`;
}

function untaggedText(traffic: Traffic): string {
  const settings = "Only REAPER_UNTAGGED_LIMIT and REAPER_UNTAGGED_OVERLOAD_LIMIT cover";
  if (traffic.untagged.seen === 0) return `${untaggedSeen(traffic)} ${settings} those that are.`;
  const { limitMs, overloadLimitMs } = wideLimitsFor(traffic.untagged);
  return `${untaggedSeen(traffic)} ${settings} them, and ${formatDuration(limitMs)} and ${formatDuration(overloadLimitMs)} would suit. Both are left out here, because the cluster sends untagged searches of its own.`;
}

function longestOf({ seen, longestMs }: Seen): string {
  return seen === 0 ? "-" : longestMs < 100 ? "0.1s" : formatDuration(longestMs);
}

function noteOf({ pattern, seen, limitMs, stillRunning }: Entry): string {
  if (limitMs === NEVER) return "spared, whatever was seen";
  const notes = [
    pattern === "*" ? "every other tagged caller" : seen < ENOUGH.forOneEntry && "few seen",
    stillRunning && "the longest was still running",
  ];
  return notes.filter(Boolean).join(", ");
}

const SEEN_COLUMNS: readonly Column<Entry>[] = [
  { title: "CALLER", text: (entry) => entry.pattern, minWidth: 12 },
  { title: "SEEN", text: (entry) => String(entry.seen), alignRight: true },
  { title: "LONGEST", text: longestOf, alignRight: true },
];

const LIMIT_COLUMNS: readonly Column<Entry>[] = [
  { title: "LIMIT", text: (entry) => formatDuration(entry.limitMs), alignRight: true },
  { title: "OVERLOAD", text: (entry) => formatDuration(entry.overloadLimitMs ?? NEVER), alignRight: true },
];
