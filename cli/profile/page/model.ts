import type { Amounts } from "../../../functions/reaper/index.js";
import type { Described, PageData, Step } from "../page-data.js";
import { type Dimension, type Row, rank, sum } from "../ranking.js";

/** The first step that is chosen, and the one after the last. */
export type Span = readonly [first: number, end: number];
export type Member = Amounts & Described;

/** The colours that the style sheet has for rows. */
const COLOURS = 7;
export const REST_COLOUR = "--rest";
/** These rows name nobody, so they get no colour and no headline. */
export const namesNobody = (key: string): boolean => /^\((?:other|unattributed|query unseen)\)$/.test(key);

/** When a step begins, or for the one after the last, when the profile ends. */
export function timeOf({ from, until, stepMs }: PageData, place: number): number {
  return Math.min(until, Math.max(from, (Math.floor(from / stepMs) + place) * stepMs));
}

export function rowsOf({ steps, described }: PageData, by: Dimension, span: Span): Row<Member>[] {
  const chosen = steps.slice(...span);
  const members = new Map<number, Member>();
  for (const [place, threadMs, waitingMs, onThreadMs, searches, samples] of chosen.flatMap(({ entries }) => entries)) {
    const about = described[place];
    if (about?.keys[by] === undefined) continue;
    const member = members.get(place) ?? {
      ...about,
      threadMs: 0,
      waitingMs: 0,
      onThreadMs: 0,
      searches: 0,
      samples: 0,
    };
    members.set(place, member);
    member.threadMs += threadMs;
    member.waitingMs += waitingMs;
    member.onThreadMs += onThreadMs;
    member.searches += searches;
    member.samples += samples;
  }
  return rank([...members.values()], ({ keys }) => keys[by] ?? "", sum(chosen, "seenMs"));
}

/** For the largest rows of all the time, and those with the highest peak, since a short storm is what one looks for. */
export function coloursOf(data: PageData, by: Dimension): Map<string, string> {
  const peaks = new Map<string, number>();
  for (const step of data.steps)
    for (const [key, threads] of threadsOf(data, by, step)) peaks.set(key, Math.max(peaks.get(key) ?? 0, threads));
  const largest = rowsOf(data, by, [0, data.steps.length]).flatMap(({ key, threads }) =>
    threads === 0 || namesNobody(key) ? [] : key,
  );
  const highest = largest.toSorted((a, b) => (peaks.get(b) ?? 0) - (peaks.get(a) ?? 0));
  const chosen = [...new Set(largest.flatMap((key, place) => [key, highest[place]]))].slice(0, COLOURS);
  return new Map(largest.filter((key) => chosen.includes(key)).map((key, place) => [key, `--series-${place}`]));
}

/** The mean threads of each row in one step. */
export function threadsOf({ described }: PageData, by: Dimension, { entries, seenMs }: Step): Map<string, number> {
  const threads = new Map<string, number>();
  for (const [place, threadMs] of entries) {
    const key = described[place]?.keys[by];
    if (key !== undefined) threads.set(key, (threads.get(key) ?? 0) + threadMs / (seenMs || 1));
  }
  return threads;
}

export function waitingOf({ described }: PageData, { entries, seenMs }: Step): number {
  const ofNodes = entries.filter(([place]) => described[place]?.keys.node !== undefined);
  return ofNodes.reduce((total, [, , waitingMs]) => total + waitingMs, 0) / (seenMs || 1);
}

/** The part of a step that nothing was seen in. */
export function gapMsOf(data: PageData, place: number): number {
  return Math.max(0, timeOf(data, place + 1) - timeOf(data, place) - (data.steps[place]?.seenMs ?? 0));
}

/** Whether it lacks a node, or a good part of its time. */
export function isPartlyUnseen(data: PageData, place: number): boolean {
  return gapMsOf(data, place) > data.stepMs / 4 || (data.steps[place]?.incompleteMs ?? 0) > 0;
}
