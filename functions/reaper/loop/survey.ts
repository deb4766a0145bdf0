import { asError } from "../errors.js";
import { type Details, detailsOf } from "../report/audit.js";
import { warnAboutGaps } from "../report/warnings.js";
import { judgeAge, oldestFirst, type Verdict } from "../rules/verdict.js";
import { readDescription } from "../search/description.js";
import type { Listing } from "../search/listing.js";
import { findSearches, parentsOfSavedListing } from "../search/searches.js";
import type { ThreadState, Threads } from "../search/threads.js";
import type { Settings } from "../settings/index.js";
import type { Warn } from "../warn.js";
import { Descriptions } from "./descriptions.js";
import { Judging } from "./judging.js";
import { look } from "./look.js";
import type { Run } from "./run.js";
import { ThreadReader } from "./threads.js";

/** One running search, as the policy sees it. */
export interface Finding {
  readonly verdict: Verdict;
  readonly details: Details | undefined;
  /** All of them, as they were written, where `details` has them cut for printing. */
  readonly indices: readonly string[] | undefined;
  /** Undefined when it is doing neither, or the thread pools were not read. */
  readonly thread: ThreadState | undefined;
}

/** The first two steps of a pass, with every question asked and not only the pressing ones. Oldest first. */
export async function surveyCluster(run: Run, { withThreads = false } = {}): Promise<Finding[]> {
  const descriptions = new Descriptions(run);
  const seen = await look(run);
  const judging = new Judging(run, seen, descriptions);
  // Before the look-ups, so that the pools are of nearly the same moment as the listing.
  const threads = withThreads ? await readThreads(new ThreadReader(run), seen, judging.verdicts) : undefined;
  if (threads instanceof Error) run.log.warn(THREADS_UNKNOWN, { error: threads.message });
  await judging.lookUp(() => true);
  const verdicts = judging.verdicts.toSorted(oldestFirst);
  await descriptions.fetchInTurn(verdicts.map(({ search }) => search));
  return findingsOf(verdicts, descriptions, threads instanceof Error ? undefined : threads);
}

export const THREADS_UNKNOWN = "The thread pools could not be read, so holding and waiting are not shown";

/** Call it just after `listing` has come. The error is returned, since the searches are worth showing without it. */
export function readThreads(
  reader: ThreadReader,
  listing: Listing,
  verdicts: readonly Verdict[],
): Promise<Threads | Error> {
  return reader.pools().then((pools) => reader.threads(listing, verdicts, pools), asError);
}

export function findingsOf(verdicts: readonly Verdict[], descriptions: Descriptions, threads?: Threads): Finding[] {
  return verdicts.map((verdict) => {
    const { details, indices } = descriptions.of(verdict.search) ?? {};
    return { verdict, details, indices, thread: threads?.states.get(verdict.search.top.id) };
  });
}

/** As `surveyCluster`, but of a saved listing, where nothing can be looked up. */
export function surveyFile(listing: Listing, { policy, logQueries, nodes }: Settings, warn: Warn): Finding[] {
  warnAboutGaps(listing, warn);
  if (nodes) warn("REAPER_NODES is ignored, since only the cluster can resolve it");
  return findSearches(listing.forest, parentsOfSavedListing(listing.forest))
    .searches.map((search) => {
      const request = readDescription(search.top.description ?? "", search.kind);
      return {
        verdict: judgeAge(search, policy, new Map([[search.top.id, request.indices]])),
        details: detailsOf(request, logQueries),
        indices: request.indices,
        thread: undefined,
      };
    })
    .sort((a, b) => oldestFirst(a.verdict, b.verdict));
}
