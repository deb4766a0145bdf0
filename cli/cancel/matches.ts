import { type Finding, findCandidates, type Run } from "../../functions/reaper/index.js";
import { type Conditions, choose, mayMatch } from "./conditions.js";

export interface SparedSearch {
  readonly taskId: string;
  readonly reason: string;
}

export interface Matches {
  /** Oldest first. */
  readonly chosen: readonly Finding[];
  readonly spared: readonly SparedSearch[];
  readonly unchecked: readonly SparedSearch[];
}

/** Finds the searches that meet the conditions, and cancels nothing. */
export async function findMatches(run: Run, conditions: Conditions): Promise<Matches> {
  const chosen: Finding[] = [];
  const passedOver = { spared: [] as SparedSearch[], unchecked: [] as SparedSearch[] };
  for (const finding of await findCandidates(run, (verdict) => mayMatch(verdict, conditions))) {
    const { search } = finding.verdict;
    const choice = choose(finding, conditions, run.settings.policy);
    if (choice.is === "chosen") chosen.push(finding);
    else if ("reason" in choice) passedOver[choice.is].push({ taskId: search.top.id, reason: choice.reason });
  }
  return { chosen, ...passedOver };
}
