import { readDescription } from "../policy/description.js";
import { judge, oldestFirst, type Verdict } from "../policy/judge.js";
import type { Listing } from "../policy/listing.js";
import { findSearches, parentsOfSavedListing } from "../policy/searches.js";
import { type Details, detailsOf } from "../report/audit.js";
import { warnAboutGaps } from "../report/warnings.js";
import type { Settings } from "../settings/index.js";
import type { Warn } from "../warn.js";
import { Descriptions } from "./descriptions.js";
import { Judging } from "./judging.js";
import { look } from "./look.js";
import type { Run } from "./run.js";

/** One running search, as the policy sees it. */
export interface Finding {
  readonly verdict: Verdict;
  readonly details: Details | undefined;
}

/** The first two steps of a pass, with every question asked and not only the pressing ones. Oldest first. */
export async function surveyCluster(run: Run): Promise<Finding[]> {
  const descriptions = new Descriptions(run);
  const judging = new Judging(run, await look(run), descriptions);
  await judging.lookUp(() => true);
  const verdicts = judging.verdicts.toSorted(oldestFirst);
  await descriptions.fetchInTurn(verdicts.map(({ search }) => search));
  return verdicts.map((verdict) => ({ verdict, details: descriptions.of(verdict.search)?.details }));
}

/** The same from a saved listing, where nothing can be looked up. */
export function surveyFile(listing: Listing, { policy, logQueries, nodes }: Settings, warn: Warn): Finding[] {
  warnAboutGaps(listing, warn);
  if (nodes) warn("REAPER_NODES is ignored, since only the cluster can resolve it");
  return findSearches(listing.forest, parentsOfSavedListing(listing.forest))
    .searches.map((search) => {
      const request = readDescription(search.top.description ?? "", search.kind);
      return {
        verdict: judge(search, policy, new Map([[search.top.id, request.indices]])),
        details: detailsOf(request, logQueries),
      };
    })
    .sort((a, b) => oldestFirst(a.verdict, b.verdict));
}
