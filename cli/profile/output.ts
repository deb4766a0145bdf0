import type { Amounts, Sender } from "../../functions/reaper/index.js";
import { count, UNTAGGED } from "../../functions/reaper/index.js";
import { type Column, table } from "../table.js";
import { paint, wrap } from "../terminal.js";
import { keysOf } from "./keys.js";
import { type Dimension, type Row, rank, sum } from "./ranking.js";
import type { Profile, Timeline } from "./timeline.js";
import { durationText, gapsText, meansText, meanText, shareText, spanText } from "./words.js";

const MOST = { rows: 20, shapes: 5 };

type Member = Amounts & { readonly key: string; readonly sender?: Sender };

function rowsOf({ total }: Timeline, by: Dimension): Row<Member>[] {
  const members: Member[] =
    by === "node"
      ? [...total.nodes].map(([key, node]) => ({ ...node, key }))
      : [...total.groups.values()].map((group) => ({ ...group, key: keysOf(group.sender)[by] }));
  return rank(members, ({ key }) => key, total.seenMs);
}

function meansOf(
  { total }: Timeline,
  rows: readonly Row<Member>[],
): Record<"threads" | "waiting" | "poolSize", number> {
  return { threads: sum(rows, "threads"), waiting: sum(rows, "waiting"), poolSize: total.poolMs / (total.seenMs || 1) };
}

export function profileJson({ cluster, timeline, answered }: Profile, by: Dimension): object {
  const { from, until, gapMs, total } = timeline;
  const rows = rowsOf(timeline, by);
  const rounded = (amounts: Record<string, number>, digits: number): object =>
    Object.fromEntries(Object.entries(amounts).map(([name, amount]) => [name, Number(amount.toFixed(digits))]));
  return {
    cluster,
    from: new Date(from).toISOString(),
    until: new Date(until).toISOString(),
    ...rounded({ gapMs, incompleteMs: total.incompleteMs, samples: total.samples, cancels: total.cancels }, 0),
    ...(total.seenMs > 0 ? rounded(meansOf(timeline, rows), 3) : { threads: null, waiting: null, poolSize: null }),
    groups: rows.map(({ key, threads, sharePercent, waiting, costMs, samples, members: [largest] }) => ({
      key,
      ...rounded({ threads, sharePercent, waiting }, 3),
      costMs,
      samples,
      fingerprint: largest?.sender?.fingerprint ?? null,
      shape: timeline.shapeOf(largest?.sender?.fingerprint) ?? null,
    })),
    answered: answered ?? null,
  };
}

export function profileText({ cluster, timeline, answered }: Profile, by: Dimension): string {
  const { from, until, gapMs, total } = timeline;
  const rows = rowsOf(timeline, by);
  const shown = rows.slice(0, MOST.rows);
  const heading = [
    paint("bold", `Search threads of ${cluster}, ${spanText(from, until)}`),
    total.seenMs > 0 && meansText(meansOf(timeline, rows)),
    gapsText(until - from, gapMs, total.incompleteMs),
    total.seenMs > 0 && rows.length === 0 && "No search was seen on a thread.",
  ];
  const ending = [
    rows.length > shown.length && `Not shown: ${count(rows.length - shown.length, "more row")}. --json lists them.`,
    answered &&
      `${count(Math.round(total.samples), "sample")} took ${count(answered.requests, "request")} of the cluster, and ${(answered.bytes / 1e6).toFixed(1)} MB of answers.`,
  ];
  const lines = (some: readonly (string | false | undefined)[]): string =>
    some.flatMap((line) => (line ? wrap(line, 2) : [])).join("\n");
  const parts = [lines(heading), shown.length > 0 && table(shown, columnsOf(by)), lines(shapesOf(shown, by, timeline))];
  return [...parts, lines(ending)].filter(Boolean).join("\n\n");
}

function columnsOf(by: Dimension): Column<Row<Member>>[] {
  const amount = (title: string, text: (row: Row<Member>) => string): Column<Row<Member>> => ({
    title,
    text,
    alignRight: true,
  });
  const caller = ({ members: [largest] }: Row<Member>): string => largest?.sender?.caller ?? "-";
  return [
    { title: by.toUpperCase(), text: ({ key }) => key, minWidth: 16 },
    ...(by === "shape" || by === "index" ? [{ title: "MOSTLY FROM", text: caller, minWidth: 10, optional: true }] : []),
    amount("SHARE", ({ sharePercent }) => shareText(sharePercent)),
    amount("THREADS", ({ threads }) => meanText(threads)),
    amount("WAITING", ({ waiting }) => meanText(waiting)),
    amount("COST", ({ costMs }) => durationText(costMs)),
    amount("SAMPLES", ({ samples }) => String(samples)),
  ];
}

/** Of the fingerprints that the table shows. */
function shapesOf(rows: readonly Row<Member>[], by: Dimension, timeline: Timeline): string[] {
  const senders = rows.flatMap(({ members: [largest] }) => largest?.sender ?? []);
  const named = senders.filter(({ caller }) => by === "shape" || (by === "caller" && caller === UNTAGGED));
  const shapes = [...new Set(named.map(({ fingerprint }) => fingerprint))].flatMap((fingerprint) => {
    const shape = timeline.shapeOf(fingerprint);
    return shape ? `Shape ${fingerprint}: ${shape}` : [];
  });
  return shapes.slice(0, MOST.shapes);
}
