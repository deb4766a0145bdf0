import { oldestFirst, type Verdict } from "../rules/verdict.js";
import { Descriptions } from "./descriptions.js";
import { Judging } from "./judging.js";
import { look } from "./look.js";
import type { Run } from "./run.js";
import { type Finding, findingsOf } from "./survey.js";

/** Only the oldest are asked about: so many, in so many batches. */
const BATCH = 500;
const MAX_BATCHES = 4;

/** The running searches that `mayMatch` picks from the listing, with their parents and descriptions. Oldest first. */
export async function findCandidates(run: Run, mayMatch: (verdict: Verdict) => boolean): Promise<Finding[]> {
  const descriptions = new Descriptions(run);
  const judging = new Judging(run, await look(run), descriptions);
  const candidates = (): Verdict[] => judging.verdicts.filter(mayMatch).sort(oldestFirst);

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

  const findings = findingsOf(candidates(), descriptions);
  if (findings.every(({ details }) => details)) return findings;
  // A busy cluster always has some that end before they can be asked about. They are no cause for a warning.
  const { forest, silentNodes } = await look(run);
  return findings.filter(({ details, verdict }) => {
    const { id, node } = verdict.search.top;
    return details || forest.get(id) || silentNodes.includes(node);
  });
}
