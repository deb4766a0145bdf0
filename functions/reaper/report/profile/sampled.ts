import { sizesInWords } from "../../engine/ledger/because.js";
import type { Finding, Share, View } from "../../engine/messages.js";
import { groupBy } from "../../group-by.js";
import { UNTAGGED } from "../../rules/rules.js";
import { undated } from "../../search/values/indices.js";
import { printable } from "../../text.js";
import { type Amounts, keyOfSender, type Period, type Sender, UNATTRIBUTED } from "./period.js";

/** A longer wait for an answer is a gap, which one sample cannot stand for. */
export const MAX_SAMPLE_MS = 5000;
const MAX_NAME_LENGTH = 100;
/** A UUID, a long hexadecimal number or a timestamp, which would make a caller of each request. */
const ID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[\da-f]{16,}|\d{9,}/gi;

/** Adds successive views to a period. They must come from a run `withValues`. */
export class Sampled {
  /** The searches of the latest view, each with its group and its nodes, so that it is counted there once. */
  #counted = new Set<string>();

  /** The view stands for the `ms` before it. Without the thread pools, that time is a gap. */
  add({ threads, shares, unseenNodes }: View, ms: number, period: Period): void {
    if (threads instanceof Error || threads.nodes.length === 0) return;
    const seenMs = Math.min(ms, MAX_SAMPLE_MS);
    period.samples += 1;
    period.seenMs += seenMs;
    if (unseenNodes > 0) period.incompleteMs += seenMs;
    for (const node of threads.nodes) if (node.holdsData !== false) period.poolMs += seenMs * node.threads;

    const before = this.#counted;
    this.#counted = new Set();
    for (const [finding, own] of groupBy(shares, (share) => share.finding)) {
      const isWaiting = !!finding && own.every((share) => share.threads === 0);
      const count = (amounts: Amounts, where: string, some: readonly Share[]): void => {
        const holding = some.filter((share) => share.threads > 0);
        for (const share of holding) amounts.threadMs += seenMs * share.threads;
        if (isWaiting) amounts.waitingMs += (seenMs * some.length) / own.length;
        if (holding.length > 0) amounts.samples += 1;
        if (!finding) return;
        // A search is seen halfway through its life, on average, which gives the cost of one that falls between samples.
        amounts.onThreadMs += Math.min(seenMs, 2 * Math.max(0, ...holding.map(({ runningMs }) => runningMs)));
        const id = `${finding.verdict.search.top.id} ${where}`;
        if (!before.has(id)) amounts.searches += 1;
        this.#counted.add(id);
      };
      const sender = finding ? senderOf(finding) : { caller: UNATTRIBUTED };
      const key = keyOfSender(sender);
      const weight = finding && !isWaiting ? finding.verdict.search.top.runningMs : 0;
      const isLongest = weight > (period.groups.get(key)?.weight ?? -1);
      const sizes = isLongest && finding?.values ? sizesInWords(finding.values) : undefined;
      count(period.group({ ...sender, sizes }, weight, key), key, own);
      for (const [node, some] of groupBy(own, (share) => share.node)) count(period.node(node), node, some);
    }
  }
}

function senderOf({ verdict: { caller, search }, details, indices }: Finding): Sender {
  const names = new Set(indices?.map((name) => undated(name).replace(/#(?:[#._-]*#)?/g, "*")));
  return {
    caller: printable(caller?.slice(0, 4 * MAX_NAME_LENGTH).replace(ID, "*") ?? UNTAGGED, MAX_NAME_LENGTH),
    fingerprint: details?.fingerprint,
    indices: indices && printable([...names].sort().join(), MAX_NAME_LENGTH),
    kind: search.kind,
    shape: details?.shape,
  };
}
