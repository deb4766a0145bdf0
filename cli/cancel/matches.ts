import type { Finding, Run, View } from "../../functions/reaper/index.js";
import { count, findCandidates, Memory, ReaperError } from "../../functions/reaper/index.js";
import { evidenceAgainst } from "../top/culprit.js";
import { areHeldByCancelled, queuedNodes } from "../top/groups.js";
import { observeBriefly } from "../top/observer.js";
import { evidenceInWords } from "../top/words.js";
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
  /** The evidence against them, where they were chosen by it. */
  readonly cause?: string;
  /** How many others have the shape of those, but were not seen to be like them. */
  readonly unlike?: number;
}

/** Until `forAll`, a look more is worth it while some search on a thread may yet prove to keep it. */
const MOST_LOOKS = { forAll: 5, forAny: 10 };

/** Finds the searches that meet the conditions, and cancels nothing. */
export async function findMatches(given: Run, conditions: Conditions): Promise<Matches> {
  const run = conditions.likeHolders ? { ...given, memory: new Memory(), withValues: true } : given;
  if (conditions.likeHolders) await watchHolders(run, conditions);
  const findings = await findCandidates(run, (verdict) => mayMatch(verdict, conditions));
  const matches = sortOut(findings, conditions, run);
  if (!conditions.likeHolders) return matches;
  const shapes = new Set(matches.chosen.map(({ details }) => details?.fingerprint));
  const left = findings.filter(
    ({ blame, details }) => !blame && details?.fingerprint && shapes.has(details.fingerprint),
  );
  return { ...matches, cause: evidenceInWords(evidenceAgainst(matches.chosen)), unlike: left.length };
}

function sortOut(findings: readonly Finding[], conditions: Conditions, run: Run): Matches {
  const chosen: Finding[] = [];
  const passedOver = { spared: [] as SparedSearch[], unchecked: [] as SparedSearch[] };
  for (const finding of findings) {
    const choice = choose(finding, conditions, run.settings.policy);
    if (choice.is === "chosen") chosen.push(finding);
    else if ("reason" in choice)
      passedOver[choice.is].push({ taskId: finding.verdict.search.top.id, reason: choice.reason });
  }
  return { chosen, ...passedOver };
}

/** Gathers the evidence anew, so that a command from `top` needs no value of a query, and never acts on a storm that is over. */
async function watchHolders(run: Run, conditions: Conditions): Promise<void> {
  const seen = await observeBriefly(run, (latest, looks) => {
    const { chosen, spared } = sortOut(latest.view.findings, conditions, run);
    const hasAny = latest.culprit && chosen.length + spared.length > 0;
    return hasAny ? !latest.hasSuspects || looks >= MOST_LOOKS.forAll : looks >= MOST_LOOKS.forAny;
  });
  const { threads } = seen.view;
  if (threads instanceof Error)
    throw new ReaperError(`Nothing was cancelled, since --like-holders needs the thread pools. ${threads.message}`);
  if (seen.culprit) return;
  throw new ReaperError(`Nothing was cancelled, since ${whyNoCulprit(seen.view)}.`);
}

function whyNoCulprit(view: View): string {
  if (areHeldByCancelled(view)) return "the searches that hold the threads are cancelled already, and have not stopped";
  if (queuedNodes(view).length > 0)
    return "no search was seen to keep the threads. In a flood of short ones, top shows whose they are";
  return view.unseenNodes > 0
    ? `${count(view.unseenNodes, "node")} did not answer, and no other is out of threads`
    : "no node is out of threads";
}
