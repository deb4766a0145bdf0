import type { Finding, Run, Search, Verdict } from "../../functions/reaper/index.js";
import { Descriptions, findingsOf, Judging, look, oldestFirst } from "../../functions/reaper/index.js";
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

/** Of the searches that may match, only the oldest are asked about: so many, in so many batches. */
const BATCH = 500;
const MAX_BATCHES = 4;

/** Finds the searches that meet the conditions, and cancels nothing. */
export async function findMatches(run: Run, conditions: Conditions): Promise<Matches> {
  const descriptions = new Descriptions(run);
  const seen = await look(run);
  const judging = new Judging(run, seen, descriptions);
  const candidates = (): Verdict[] =>
    judging.verdicts.filter((verdict) => mayMatch(verdict, conditions)).sort(oldestFirst);

  const asked = candidates()
    .slice(0, BATCH * MAX_BATCHES)
    .map(({ search }) => search);
  const tops = new Set(asked.map(({ top }) => top));
  await judging.lookUp(({ search, question }) => question === "parent" && tops.has(search.top));
  for (let batch = 0, left = asked; batch < MAX_BATCHES && left.length > 0; batch++) {
    await descriptions.fetchInTurn(left.slice(0, BATCH));
    const before = left.length;
    left = left.filter((search) => !descriptions.of(search));
    // What is left after a batch that brought nothing has ended, or is refused.
    if (left.length === before) break;
  }

  const chosen: Finding[] = [];
  const passedOver = { spared: [] as SparedSearch[], unchecked: [] as SparedSearch[] };
  const findings = findingsOf(candidates(), descriptions);
  const isRunning = findings.every(({ details }) => details) ? () => true : await stillRunning(run);
  for (const finding of findings) {
    const { search } = finding.verdict;
    // A busy cluster always has some that end before they can be asked about. They are no cause for a warning.
    if (!finding.details && !isRunning(search)) continue;
    const choice = choose(finding, conditions, run.settings.policy);
    if (choice.is === "chosen") chosen.push(finding);
    else if ("reason" in choice) passedOver[choice.is].push({ taskId: search.top.id, reason: choice.reason });
  }
  return { chosen, ...passedOver };
}

async function stillRunning(run: Run): Promise<(search: Search) => boolean> {
  const { forest, silentNodes } = await look(run);
  return ({ top }) => forest.get(top.id) !== undefined || silentNodes.includes(top.node);
}
