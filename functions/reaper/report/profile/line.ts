// The `Load` line is a stored format: every later release must read what any earlier one wrote.
import { isObject, type JsonObject } from "../../json.js";
import { KINDS } from "../../search/actions.js";
import { MAX_SHAPE_LENGTH } from "../../search/shape/index.js";
import { printable } from "../../text.js";
import { type Amounts, addAmounts, largestFirst, type Most, Period, type Sender } from "./period.js";

/** The `message` of every such line. */
export const LOAD_MESSAGE = "Load";
/** It comes before any of a caller's text, and no other line has it. */
export const LOAD_KEY = "spanMs";

/** So that a month of lines costs cents, and no line is longer than a log's reader looks. */
const MOST: Most = { groups: 10, callers: 8, nodes: 5 };
/** No release writes a longer span, so a line that claims one is damaged. */
const MAX_SPAN_MS = 86_400_000;

/** `threads` and `waiting` are means over the line's `seenMs`. */
interface Means {
  readonly threads: number;
  readonly waiting: number;
  readonly onThreadMs: number;
  readonly searches: number;
  readonly samples: number;
}

export interface LoadLine extends Pick<Means, "threads" | "waiting" | "samples"> {
  /** In ISO 8601. */
  readonly from: string;
  readonly spanMs: number;
  readonly seenMs: number;
  readonly incompleteMs: number;
  readonly poolSize: number;
  readonly cancels: number;
  readonly groups: readonly (Sender & Means)[];
  readonly nodes: readonly ({ readonly node: string } & Means)[];
}

/** Folds `period`. A shape is the longest part of a line, so it is left out where its fingerprint is among the `shown`. */
export function loadLine(period: Period, shown: Set<string | undefined>): LoadLine {
  period.fold(MOST);
  const mean = (ms: number): number => Math.round((1000 * ms) / (period.seenMs || 1)) / 1000;
  const meansOf = ({ threadMs, waitingMs, onThreadMs, searches, samples }: Amounts): Means => ({
    threads: mean(threadMs),
    waiting: mean(waitingMs),
    onThreadMs: Math.round(onThreadMs),
    searches,
    samples,
  });
  const groups = [...period.groups.values()].sort(largestFirst);
  return {
    from: new Date(period.from).toISOString(),
    spanMs: Math.round(period.spanMs),
    seenMs: Math.round(period.seenMs),
    incompleteMs: Math.round(period.incompleteMs),
    samples: period.samples,
    poolSize: mean(period.poolMs),
    threads: mean(groups.reduce((sum, { threadMs }) => sum + threadMs, 0)),
    waiting: mean(groups.reduce((sum, { waitingMs }) => sum + waitingMs, 0)),
    cancels: period.cancels,
    groups: groups.map((group) => {
      const { shape, ...sender } = group.sender;
      const isNew = shape !== undefined && !shown.has(sender.fingerprint);
      if (isNew) shown.add(sender.fingerprint);
      return { ...sender, ...meansOf(group), ...(isNew && { shape }) };
    }),
    nodes: [...period.nodes]
      .sort(([, a], [, b]) => largestFirst(a, b))
      .map(([node, one]) => ({ node, ...meansOf(one) })),
  };
}

/** Undefined when it is not whole. Its texts come from a file, and are made printable again. */
export function readLoadLine(line: JsonObject): Period | undefined {
  const { spanMs, seenMs, groups, nodes } = line;
  const from = Date.parse(typeof line.from === "string" && /(?:Z|[+-]\d\d:?\d\d)$/.test(line.from) ? line.from : "");
  if (!isAmount(from) || !isAmount(spanMs) || spanMs === 0 || spanMs > MAX_SPAN_MS) return undefined;
  if (!isAmount(seenMs) || seenMs > spanMs || !Array.isArray(groups) || !Array.isArray(nodes)) return undefined;
  const period = Object.assign(new Period(), {
    from,
    spanMs,
    seenMs,
    incompleteMs: amount(line.incompleteMs),
    samples: amount(line.samples),
    poolMs: amount(line.poolSize) * seenMs,
    cancels: amount(line.cancels),
  });
  const amountsOf = (one: JsonObject): Amounts => ({
    threadMs: amount(one.threads) * seenMs,
    waitingMs: amount(one.waiting) * seenMs,
    onThreadMs: amount(one.onThreadMs),
    searches: amount(one.searches),
    samples: amount(one.samples),
  });
  for (const group of groups) {
    const sender = isObject(group) && isAmount(group.threads) ? readSender(group) : undefined;
    if (!sender) return undefined;
    const amounts = amountsOf(group);
    addAmounts(period.group(sender, amounts.threadMs), amounts);
  }
  for (const node of nodes.filter(isObject)) addAmounts(period.node(text(node.node) ?? ""), amountsOf(node));
  return period;
}

function readSender(group: JsonObject): Sender | undefined {
  const [caller, fingerprint] = [text(group.caller), text(group.fingerprint)];
  if (caller === undefined) return undefined;
  if (group.rest === true) return { caller, rest: true };
  return {
    caller,
    fingerprint: fingerprint && /^[0-9a-f]{12}$/.test(fingerprint) ? fingerprint : undefined,
    indices: text(group.indices),
    kind: KINDS.find((kind) => kind === group.kind),
    shape: text(group.shape),
    sizes: text(group.sizes),
  };
}

function text(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? printable(value, MAX_SHAPE_LENGTH) : undefined;
}

function isAmount(value: unknown): value is number {
  return typeof value === "number" && value >= 0 && value <= Number.MAX_SAFE_INTEGER;
}

function amount(value: unknown): number {
  return isAmount(value) ? value : 0;
}
