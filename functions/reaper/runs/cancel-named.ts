import type { Summary } from "../report/totals.js";
import { NEVER, NO_POLICY, type Rule } from "../rules/rules.js";
import { type Overdue, type Verdict, whyNotOurs } from "../rules/verdict.js";
import type { Run } from "../run.js";
import type { Search } from "../search/searches.js";
import type { Task } from "../search/task.js";
import { pass } from "./reap.js";

/** A pass in which the searches that `isNamed` picks are overdue, whatever the policy says. Jobs are still spared. */
export async function cancelNamed(
  run: Run,
  isNamed: (search: Search) => boolean,
): Promise<{ summary: Summary; found: ReadonlySet<string>; spared: { taskId: string; reason: string }[] }> {
  const rule: Rule = { name: "(cancel)", limitMs: NEVER, dryRun: run.settings.dryRun, tagged: true, untagged: true };
  const concerns = ({ search }: Verdict): boolean => isNamed(search);
  /** By top task. A verdict comes again once its parent has been looked up. */
  let latest: Map<string, Verdict> | undefined;
  const overdue = (verdicts: readonly Verdict[]): Overdue[] => {
    const named = verdicts.filter(concerns);
    latest ??= new Map();
    for (const verdict of named) latest.set(verdict.search.top.id, verdict);
    return named
      .filter(({ search }) => !whyNotOurs(search))
      .map((verdict) => ({ ...verdict, verdict: "overdue", rule, cause: undefined }));
  };
  // With the policy, its overload limits would cancel other searches too.
  const summary = await pass({ ...run, settings: { ...run.settings, policy: NO_POLICY } }, { concerns, overdue });
  if (!latest) throw summary.failure;
  const spared = [...latest.values()].filter(({ search }) => whyNotOurs(search));
  const found = new Set(latest.keys());
  return { summary, found, spared: spared.map(({ search, reason }) => ({ taskId: search.top.id, reason })) };
}

/** Picks these very searches from a later listing. A node that has restarted gives the same ids to other tasks. */
export function sameAs(shown: readonly Search[]): (search: Search) => boolean {
  const tops = new Map<string, Task>(shown.map(({ top }) => [top.id, top]));
  return ({ top }) => {
    const earlier = tops.get(top.id);
    return earlier !== undefined && earlier.startMs === top.startMs && earlier.runningMs <= top.runningMs;
  };
}
