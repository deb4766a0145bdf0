import type { Finding, View } from "../../functions/reaper/index.js";

/** Long enough for a flood of short searches to show, and short enough to follow a storm's start. */
const RECENT_MS = 10_000;

/** The threads that some searches have lately held. */
export interface Use {
  /** The mean over the recent views. */
  readonly threads: number;
  readonly sharePercent: number;
}

/** Tells the use of each group, for any way of grouping, on the nodes of these names or else on all. */
export type UseBy = (keyOf: (finding: Finding) => string, nodes?: ReadonlySet<string>) => Map<string, Use>;

/** Adds up thread time over the latest views, as the profile does. */
export class RecentThreads {
  #views: { readonly at: number; readonly shares: View["shares"] }[] = [];

  take({ shares, threads }: View, now: number): UseBy {
    const latest = threads instanceof Error ? [] : [{ at: now, shares: shares.filter((share) => share.threads > 0) }];
    const views = [...this.#views.filter(({ at }) => now < at + RECENT_MS), ...latest];
    this.#views = views;
    return (keyOf, nodes) => {
      const all = views.flatMap((view) => view.shares).filter(({ node }) => nodes?.has(node) ?? true);
      const sums = new Map<string, number>();
      for (const { finding, threads: held } of all)
        if (finding) sums.set(keyOf(finding), (sums.get(keyOf(finding)) ?? 0) + held);
      const total = all.reduce((sum, share) => sum + share.threads, 0);
      return new Map(
        [...sums].map(([key, sum]) => [key, { threads: sum / views.length, sharePercent: (100 * sum) / total }]),
      );
    };
  }
}
