import { createHash } from "node:crypto";
import { type Amounts, type Group, OTHER, Period, ruleToTry } from "../../functions/reaper/index.js";
import { keysOf } from "./keys.js";
import type { Described, Entry, PageData } from "./page-data.js";
import { costOf, type Dimension } from "./ranking.js";
import type { Profile } from "./timeline.js";

/** The files of page/, which the build puts here. */
declare const PAGE: Record<"body" | "style" | "script", string>;

/** Groups with a row of their own. Each takes most of a kilobyte, and callers with ever new names would make megabytes. */
const MOST_NAMED = 2000;

/** One file. Other people's text is only in its data, and its policy lets it load nothing and run no other script. */
export function pageOf(profile: Profile, by: Dimension): string {
  const hash = createHash("sha256").update(PAGE.script).digest("base64");
  const data = JSON.stringify(dataOf(profile, by)).replaceAll("<", "\\u003c");
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; img-src data:">
<title>Search threads</title>
<link rel="icon" href="data:,">
<style>${PAGE.style}</style>
${PAGE.body}
<script type="application/json" id="data">${data}</script>
<script>${PAGE.script}</script>
</html>
`;
}

function dataOf({ cluster, timeline }: Profile, by: Dimension): PageData {
  const described: Described[] = [];
  const places = new Map<string, number>();
  const entry = (key: string, amounts: Amounts, describe: () => Described): Entry => {
    const place = places.get(key) ?? described.push(describe()) - 1;
    places.set(key, place);
    const { threadMs, waitingMs, onThreadMs, searches, samples } = amounts;
    return [
      place,
      Math.round(threadMs),
      Math.round(waitingMs),
      Math.round(onThreadMs),
      tenths(searches),
      tenths(samples),
    ];
  };
  const describe = (group: Group): Described => {
    const { caller, fingerprint, indices, sizes } = group.sender;
    const rule = JSON.stringify(ruleToTry(group.sender, costOf([group]) ?? 0));
    return {
      keys: keysOf(group.sender),
      caller,
      fingerprint,
      indices,
      sizes,
      shape: timeline.shapeOf(fingerprint),
      rule,
    };
  };
  const periods = timeline.steps.map((step) => step ?? new Period());
  const named = highestPeaks(periods);
  const groupEntry = ([key, group]: [string, Group]): Entry =>
    named.has(key)
      ? entry(`group ${key}`, group, () => describe(timeline.total.groups.get(key) ?? group))
      : entry("unnamed", group, () => describe({ ...group, sender: { caller: OTHER, rest: true } }));
  const steps = periods.map((step) => ({
    seenMs: Math.round(step.seenMs),
    incompleteMs: Math.round(step.incompleteMs),
    poolMs: Math.round(step.poolMs),
    cancels: tenths(step.cancels),
    entries: [
      ...[...step.groups].map(groupEntry),
      ...[...step.nodes].map(([node, amounts]) => entry(`node ${node}`, amounts, () => ({ keys: { node } }))),
    ],
  }));
  const { from, until, stepMs } = timeline;
  return { cluster, by, from, until, stepMs, steps, described };
}

/** By their peaks, since a short storm is what one looks for. */
function highestPeaks(steps: readonly Period[]): Set<string> {
  const peaks = new Map<string, number>();
  for (const { groups } of steps)
    for (const [key, { threadMs }] of groups) peaks.set(key, Math.max(peaks.get(key) ?? 0, threadMs));
  const ranked = [...peaks].sort(([, a], [, b]) => b - a);
  return new Set(ranked.slice(0, MOST_NAMED).map(([key]) => key));
}

/** A line that spans several steps is shared out among them, so counts are not whole. */
function tenths(amount: number): number {
  return Math.round(amount * 10) / 10;
}
