import { drive } from "../driver.js";
import type { Finding, Purpose, View } from "../engine/messages.js";
import { ClusterError, ReaperError } from "../errors.js";
import { warnAbout, warnAboutGaps } from "../report/warnings.js";
import { judgeAge, oldestFirst, type Verdict } from "../rules/verdict.js";
import type { Run } from "../run.js";
import { describe } from "../search/described.js";
import type { Listing } from "../search/listing.js";
import { findSearches, parentsOfSavedListing } from "../search/searches.js";
import type { Threads } from "../search/threads/index.js";
import type { Settings } from "../settings/index.js";
import type { Warn } from "../warn.js";

export const THREADS_UNKNOWN = "The thread pools could not be read, so holding and waiting are not shown";

export type Viewing = Required<Pick<Purpose, "concerns" | "view">>;

/** The first two steps of a pass, with every question asked and not only the pressing ones. Oldest first. */
export async function surveyCluster(run: Run, { withThreads = false } = {}): Promise<readonly Finding[]> {
  const most = { descriptions: 500, questions: 5000 };
  const view = { withThreads, toDescribe: (verdicts: readonly Verdict[]) => verdicts, most, lookUpMs: 3000 };
  const { findings, threads } = await viewOnce(run, { concerns: () => true, view });
  if (threads instanceof Error) run.log.warn(THREADS_UNKNOWN, { error: threads.message });
  return findings;
}

/** As `surveyCluster`, but of a saved listing, where nothing can be looked up. */
export function surveyFile(listing: Listing, { policy, logQueries, nodes }: Settings, warn: Warn): Finding[] {
  warnAboutGaps(listing, warn);
  if (nodes) warn("REAPER_NODES is ignored, since only the cluster can resolve it");
  return findSearches(listing.forest, parentsOfSavedListing(listing.forest))
    .searches.map((search) => {
      const { indices, details } = describe(search, search.top.description, { logQueries, withValues: false });
      const verdict = judgeAge(
        search,
        policy,
        new Map([[search.top.id, indices]]),
        [],
        details.fingerprint,
        details.isExport,
      );
      return { verdict, details, indices, thread: undefined };
    })
    .sort((a, b) => oldestFirst(a.verdict, b.verdict));
}

/** The running searches that `mayMatch` picks from the listing, the oldest with their parents and descriptions. */
export async function findCandidates(run: Run, mayMatch: (verdict: Verdict) => boolean): Promise<readonly Finding[]> {
  const viewing = (most: number): Viewing => ({
    concerns: (verdict) => verdict.question === "parent" && mayMatch(verdict),
    view: {
      withThreads: false,
      toDescribe: (verdicts) => verdicts.filter(mayMatch),
      most: { descriptions: most, questions: most },
      lookUpMs: 8000,
    },
  });
  const findings = (await viewOnce(run, viewing(2000))).findings.filter(({ verdict }) => mayMatch(verdict));
  if (findings.every(({ details }) => details)) return findings;
  // A busy cluster always has some that end before they can be asked about. They are no cause for a warning.
  const later = await viewOnce(run, viewing(0));
  const running = new Set(later.findings.map(({ verdict }) => verdict.search.top.id));
  return findings.filter(({ details, verdict: { search } }) => {
    return details || running.has(search.top.id) || later.silentNodes.includes(search.top.node);
  });
}

/** What `top` shows. What one view asks for is bounded, however many searches run. */
export function overview(descriptions: number): Viewing {
  const most = { descriptions, questions: 25 };
  return {
    concerns: ({ question }) => question === "parent",
    view: { withThreads: true, toDescribe: mostTellingFirst, most, lookUpMs: 1500 },
  };
}

/** An overview for a few views in a row. The first describes what it can, and the others only holders and newcomers. */
export function briefOverview(descriptions: number): Viewing {
  const { concerns, view } = overview(descriptions);
  let earlier = new Set<string>();
  const toDescribe = (verdicts: readonly Verdict[], threads: Threads | undefined): Verdict[] => {
    const known = earlier;
    earlier = new Set(verdicts.map(({ search }) => search.top.id));
    const wanted = verdicts.filter(
      ({ search: { top } }) => !known.has(top.id) || threads?.states.get(top.id) === "holding",
    );
    return mostTellingFirst(wanted, threads);
  };
  return { concerns, view: { ...view, toDescribe } };
}

export async function viewOnce(run: Run, viewing: Viewing): Promise<View> {
  let result: View | Error | undefined;
  await driveViews(run, { stay: "once", ...viewing }, (view) => {
    result = view;
  });
  if (!result || result instanceof Error) throw result;
  return result;
}

/** A view a second until `stop`, or the error in its place. Throws if the first fails in a way that waiting will not mend. */
export function watchViews(
  run: Run,
  viewing: Viewing,
  stop: AbortSignal,
  show: (view: View | Error) => void,
): Promise<void> {
  let isFirst = true;
  const check = (view: View | Error): void => {
    if (view instanceof Error && !(view instanceof ReaperError && (!isFirst || mayPass(view)))) throw view;
    isFirst = false;
    show(view);
  };
  return driveViews(run, { stay: "until-stopped", ...viewing }, check, stop);
}

export function driveViews(
  run: Run,
  purpose: Purpose,
  show: (view: View | Error) => void,
  stop?: AbortSignal,
): Promise<void> {
  return drive(
    run,
    purpose,
    (event) => {
      if (event.is === "view") show(event.view);
      else if (event.is === "failed" && event.what === "listing") show(event.error);
      else warnAbout(event, run.log.warn);
    },
    stop,
  );
}

/** Those on the threads of an overloaded node, then each caller's oldest, then the rest in their order. */
function mostTellingFirst(verdicts: readonly Verdict[], threads: Threads | undefined): Verdict[] {
  const holders = new Set(threads?.nodes.flatMap((node) => (node.overloaded ? node.holding.map(threads.topOf) : [])));
  const callers = new Set<string | undefined>();
  const ranks: [Verdict[], Verdict[], Verdict[]] = [[], [], []];
  for (const verdict of verdicts) {
    ranks[holders.has(verdict.search.top.id) ? 0 : callers.has(verdict.caller) ? 2 : 1].push(verdict);
    callers.add(verdict.caller);
  }
  return ranks.flat();
}

function mayPass(error: Error): boolean {
  return error instanceof ClusterError && (error.fault === "timeout" || error.fault === "overloaded");
}
