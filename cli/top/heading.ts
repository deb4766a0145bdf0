import stringWidth from "string-width";
import { count } from "../../functions/reaper/index.js";
import { shareText } from "../profile/words.js";
import { countSearches, cut, paint, widthOf, wrap } from "../terminal.js";
import { type Context, howToShed, howToStop, howToWatch } from "./advice.js";
import type { Culprit } from "./culprit.js";
import { areHeldByCancelled, keyOf, queuedNodes, UNKNOWN } from "./groups.js";
import type { NodeState } from "./nodes.js";
import type { Observation } from "./observer.js";
import { evidenceInWords } from "./words.js";

/** On a screen. Enter shows the whole of it. */
const SHAPE_LINES = 2;
/** With less, the first of many callers may be only one request's id. */
const LEADING_PERCENT = 25;

/** Lines that are shown whole or not at all. Where room is short, the lowest ranks get it. */
interface Part {
  readonly rank: number;
  readonly lines: readonly string[];
}

/** What is wrong, who did it and what to do, in at most `room` lines, or the first two. */
export function headingOf(seen: Observation, cluster: string, context: Context, room: number): string[] {
  const { culprit, nodes } = seen;
  const isScreen = Number.isFinite(room);
  // A screen cuts long lines, and a command must not be cut.
  const command = (lines: string[]): string[] =>
    isScreen && lines.some((line) => stringWidth(line) > widthOf())
      ? ["A command needs a wider terminal, or --once."]
      : lines;
  const parts: Part[] = [{ rank: 2, lines: troubleOf(nodes) }];
  if (culprit)
    parts.push(
      { rank: 3, lines: shapeOf(culprit, isScreen ? SHAPE_LINES : room) },
      { rank: 5, lines: linesOf(evidenceInWords(culprit.evidence)) },
      { rank: 1, lines: command(howToStop(culprit, context)) },
      { rank: 4, lines: command(howToWatch(culprit, context)) },
    );
  else if (queuedNodes(seen.view).length > 0 && !areHeldByCancelled(seen.view))
    parts.push({ rank: 1, lines: command(howToShed(context)) });
  const first = [headlineOf(seen), cut(`${countsOf(seen)} Cluster ${cluster}`, widthOf())];
  let left = room - first.length;
  const shown = parts
    .toSorted((a, b) => a.rank - b.rank)
    .filter(({ lines: { length } }) => {
      const fits = length <= left;
      if (fits) left -= length;
      return fits;
    });
  return [...first, ...parts.flatMap((part) => (shown.includes(part) ? part.lines : []))];
}

function headlineOf(seen: Observation): string {
  const { view, nodes, culprit } = seen;
  if (nodes.length === 0) return "Who holds the threads is not known.";
  const share = (amount: number): string => `${amount} of ${count(nodes.length + view.unseenNodes, "node")}`;
  const overloaded = nodes.filter(({ load }) => load.overloaded).length;
  const troubled = nodes.filter(({ troubles }) => troubles.length > 0).length;
  if (overloaded === 0 && troubled > 0) return paint("red", `${share(troubled)} in trouble, with threads to spare.`);
  if (overloaded === 0 && view.unseenNodes > 0)
    return paint("red", `${share(view.unseenNodes)} did not answer. The others are not overloaded.`);
  if (overloaded === 0)
    return nodes.every(({ load }) => load.heap)
      ? paint("green", "No node is overloaded.")
      : "No node is out of threads. The heap is not known.";

  const where = `${share(overloaded)} overloaded.`;
  const naming = (lead: string, caller: string, end: string): string =>
    paint("red", lead + cut(caller, Math.max(8, widthOf() - stringWidth(lead + end))) + end);
  const [fingerprint] = culprit?.fingerprints ?? [];
  const shape = fingerprint ? `, fingerprint ${fingerprint}` : "";
  if (culprit) return naming(`${where} Top holder: `, culprit.caller ?? "several callers", shape);
  if (queuedNodes(view).length === 0) return paint("red", where);
  if (areHeldByCancelled(view)) return paint("red", `${where} Cancelled searches still hold the threads.`);
  const user = mainUserOf(seen);
  if (!user) return paint("red", `${where} No search, caller or shape stands out.`);
  return naming(`${where} Most thread time: `, user.name, `, ${shareText(user.sharePercent)}`);
}

/** In a flood no one search keeps a thread, and yet one caller or shape may have most of those that others wait for. */
function mainUserOf({ view, useBy }: Observation): { name: string; sharePercent: number } | undefined {
  const names = new Set(queuedNodes(view).map(({ name }) => name));
  for (const by of ["caller", "fingerprint"] as const) {
    const [first] = [...useBy((finding) => keyOf(finding, by), names)]
      .filter(([key]) => key !== UNKNOWN)
      .map(([key, { sharePercent }]) => ({ name: by === "caller" ? key : `${by} ${key}`, sharePercent }))
      .sort((a, b) => b.sharePercent - a.sharePercent);
    if (first && first.sharePercent > LEADING_PERCENT) return first;
  }
  return undefined;
}

function countsOf({ view: { findings, unseenNodes }, nodes }: Observation): string {
  const unseen = nodes.length > 0 && unseenNodes > 0 ? ` Not counted: ${count(unseenNodes, "silent node")}.` : "";
  const running = `${countSearches(findings.length)} running`;
  const total = (state: string): number => findings.filter(({ thread }) => thread === state).length;
  return nodes.length > 0
    ? `${running}: ${total("holding")} holding a thread, ${total("waiting")} waiting.${unseen}`
    : `${running}.`;
}

/** Of the worst node. The table has the others. */
function troubleOf(nodes: readonly NodeState[]): string[] {
  const node = nodes.find(({ troubles }) => troubles.length > 0);
  if (!node) return [];
  const words = node.troubles.map((trouble) => trouble.words).join("; ");
  return linesOf(`${node.load.name}: ${words}.`).map((line) => paint("red", line));
}

function shapeOf({ shape }: Culprit, most: number): string[] {
  const lines = shape ? linesOf(`Shape: ${shape}`) : [];
  if (lines.length <= most) return lines;
  return [...lines.slice(0, most - 1), cut(`${lines[most - 1]} …`, widthOf())];
}

function linesOf(text: string): string[] {
  return wrap(text, 2).split("\n");
}
