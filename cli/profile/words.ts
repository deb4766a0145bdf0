// The page runs this too, so it imports nothing.

export const shareText = (percent: number): string => (percent > 0 && percent < 1 ? "<1%" : `${Math.round(percent)}%`);

/** With no more digits than samples can bear out. */
export function meanText(mean: number): string {
  return mean > 0 && mean < 0.005 ? "<0.01" : mean === 0 ? "0" : mean.toFixed(mean < 1 ? 2 : mean < 100 ? 1 : 0);
}

export function durationText(ms: number | null): string {
  if (ms === null) return "-";
  const units = { d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000 };
  const [unit, each] = Object.entries(units).find(([name, one]) => ms >= (name === "s" ? one : 2 * one)) ?? ["ms", 1];
  return `${Number((ms / each).toPrecision(2))} ${unit}`;
}

/** In UTC, which everyone at an incident review shares. */
export function spanText(from: number, until: number): string {
  const [first = "", last = ""] = [from, until].map((ms) => new Date(ms).toISOString().slice(0, 19).replace("T", " "));
  return `${first} to ${last.startsWith(first.slice(0, 11)) ? last.slice(11) : last} UTC`;
}

interface Means {
  readonly threads: number;
  readonly poolSize: number;
  readonly waiting: number;
}

export function meansText({ threads, poolSize, waiting }: Means): string {
  const waited = waiting > 0 ? `${meanText(waiting)} searches waited` : "no search waited";
  return `On average ${meanText(threads)} of ${Math.round(poolSize)} search threads were held, and ${waited}.`;
}

/** Between two invocations there is always a moment that nobody watches, which is not worth a word. */
export function gapsText(spanMs: number, gapMs: number, incompleteMs: number): string | undefined {
  const gaps = [
    gapMs > spanMs / 50 && `nothing was seen for ${durationText(gapMs)}`,
    incompleteMs > 0 && `some node was unseen for ${durationText(incompleteMs)}`,
  ].filter(Boolean);
  return gaps.length > 0
    ? `Of ${durationText(spanMs)}, ${gaps.join(", and ")}. That time is unknown, not calm.`
    : undefined;
}
