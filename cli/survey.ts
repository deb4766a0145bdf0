import type { Listing } from "../functions/reaper/cluster/listing.js";
import { readDescription } from "../functions/reaper/policy/description.js";
import { judge, oldestFirst, type Verdict } from "../functions/reaper/policy/judge.js";
import { findSearches, type ParentFact } from "../functions/reaper/policy/searches.js";
import { type Details, detailsOf } from "../functions/reaper/report/audit.js";
import { Totals } from "../functions/reaper/report/totals.js";
import type { Run } from "../functions/reaper/run.js";
import type { Settings } from "../functions/reaper/settings/index.js";
import { Descriptions } from "../functions/reaper/steps/descriptions.js";
import { Inquiry } from "../functions/reaper/steps/inquiry.js";
import { Lister, warnAboutGaps } from "../functions/reaper/steps/lister.js";
import { warnOnTerminal } from "./session.js";

/** One running search, as the policy sees it. */
export interface Finding {
  readonly verdict: Verdict;
  readonly details: Details | undefined;
}

/** The first two steps of a pass, with every question asked and not only the pressing ones. Oldest first. */
export async function surveyCluster(run: Run): Promise<Finding[]> {
  const descriptions = new Descriptions(run);
  const inquiry = new Inquiry(run, await new Lister(run, new Totals()).list(), descriptions);
  await inquiry.resolve(() => true);
  const verdicts = inquiry.verdicts.toSorted(oldestFirst);
  await descriptions.fetchSome(verdicts.map(({ search }) => search));
  return verdicts.map((verdict) => ({ verdict, details: descriptions.of(verdict.search)?.details }));
}

/** The same from a saved listing, where nothing can be looked up. */
export function surveyFile(listing: Listing, { policy, logQueries, nodes }: Settings): Finding[] {
  warnAboutGaps(listing, warnOnTerminal);
  if (nodes) warnOnTerminal("REAPER_NODES is ignored, since only the cluster can resolve it");
  const unknown: ParentFact = { is: "unanswered", why: "the file does not show it" };
  const parents = new Map(
    listing.forest.roots.flatMap(({ parentId }) => (parentId ? [[parentId, unknown] as const] : [])),
  );
  return findSearches(listing.forest, parents)
    .searches.map((search) => {
      const request = readDescription(search.top.description ?? "", search.kind);
      return {
        verdict: judge(search, policy, new Map([[search.top.id, request.indices]])),
        details: detailsOf(request, logQueries),
      };
    })
    .sort((a, b) => oldestFirst(a.verdict, b.verdict));
}
