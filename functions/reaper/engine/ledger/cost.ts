import type { Values } from "../../search/values/index.js";
import { SAMPLE_MS, TRIAL_MS } from "../timing.js";
import type { Entry } from "./entry.js";
import type { Form } from "./form.js";
import { covers } from "./likeness.js";

/** Of a class's finished searches, so that a change of its cost shows soon. */
const LATEST = 24;
/** Standard errors of a count of sightings. That of its square root is a half, however few they are. */
const MARGIN = 1.5;

/** What a search of one class costs a node. Work is time on threads, added up over the threads. */
export interface Cost {
  /** The likeliest. 0 where there is no evidence. */
  readonly workMs: number;
  /** How many threads it takes at once. */
  readonly threads: number;
  /** The searches of the class, or smaller ones, that were seen on a thread, each with the work that it surely took. */
  readonly shown: readonly { readonly entry: Entry; readonly workMs: number }[];
  /** The mean of those that finished, if any did. */
  readonly meanMs: number | undefined;
  readonly finished: number;
  /** That mean, less what may be luck in the sampling. */
  readonly leastMeanMs: number;
  /** Some finished in far less time than others took, so the class says little of any one search. */
  readonly isMixed: boolean;
}

/** A short search is seen on a thread once or not at all, so a cost is all of a class's sightings over its searches. */
export function costOf(form: Form, values: Values): Cost {
  const named = form.entries.filter((entry) => form.haveSameNames(entry.values, values));
  const smaller = named.filter((entry) => covers(entry.values, values));
  const finished = named.filter((entry) => entry.isMeasured && covers(values, entry.values));
  const own = finished.filter((entry) => covers(entry.values, values)).slice(-LATEST);
  const seen = smaller.filter(({ sampledMs }) => sampledMs > 0);
  const threads = sum(seen, "workMs") / sum(seen, "sampledMs") || 1;
  // The latest trial speaks for a class whose searches are all cut short, or shedding would keep itself on.
  const latestAt = Math.max(...seen.map(({ at, threadMs }) => (threadMs > 0 ? at : Number.NEGATIVE_INFINITY)));
  const longestMs = Math.max(0, ...seen.map(({ at, threadMs }) => (at > latestAt - TRIAL_MS ? threadMs : 0)));
  const meanMs = own.length > 0 ? sum(own, "workMs") / own.length : undefined;
  const latest = finished.slice(-LATEST);
  const isCommon = (holds: (entry: Entry) => boolean): boolean => latest.filter(holds).length > latest.length / 6;
  const hasSlow = isCommon(({ threadMs }) => threadMs >= SAMPLE_MS) || longestMs >= 2 * SAMPLE_MS;
  const isMixed = hasSlow && isCommon(({ samples }) => samples === 0);
  // A search that was not seen to finish counts as half done.
  const unfinishedMs = 2 * longestMs * threads;
  const unfinished = isMixed
    ? seen.filter(({ isMeasured, threadMs }) => !isMeasured && threadMs > 0).slice(-LATEST).length
    : 0;
  const likelyMs = (sum(own, "workMs") + unfinished * unfinishedMs) / (own.length + unfinished);
  // Those that finished partly unseen took at least what was seen, which may be more than the few that were measured.
  const ended = smaller.filter((entry) => entry.state === "finished" && covers(values, entry.values)).slice(-LATEST);
  return {
    workMs: own.length > 0 ? Math.max(likelyMs, sum(ended, "workMs") / (ended.length || 1)) : unfinishedMs,
    threads,
    shown: seen.map((entry) => ({ entry, workMs: entry.threadMs * threads })),
    meanMs,
    finished: own.length,
    leastMeanMs: (meanMs ?? 0) * (1 - MARGIN / 2 / Math.sqrt(sum(own, "samples") || 1)) ** 2,
    isMixed,
  };
}

function sum(entries: readonly Entry[], measure: "workMs" | "sampledMs" | "samples"): number {
  return entries.reduce((total, entry) => total + entry[measure], 0);
}
