import { asError } from "../errors.js";
import { type Overdue, type Verdict, whyNotOurs } from "../policy/judge.js";
import { NEVER, type Rule } from "../policy/rules.js";
import type { Search } from "../policy/searches.js";
import type { Summary } from "../report/totals.js";
import { Descriptions } from "../steps/descriptions.js";
import { Steps } from "../steps/index.js";
import { Inquiry } from "../steps/inquiry.js";
import type { Run } from "./run.js";

export async function cancelNamed(
  run: Run,
  isNamed: (search: Search) => boolean,
): Promise<{ summary: Summary; spared: { taskId: string; reason: string }[] }> {
  const steps = new Steps(run);
  const inquiry = new Inquiry(run, await steps.list(), new Descriptions(run));
  await inquiry.resolve(({ search }) => isNamed(search));
  const named = inquiry.verdicts.filter(({ search }) => isNamed(search));
  const rule: Rule = { name: "(cancel)", limitMs: NEVER, dryRun: run.settings.dryRun, tagged: true, untagged: true };
  const condemn = (verdict: Verdict): Overdue => ({ ...verdict, verdict: "overdue", rule });

  steps.cancel(named.filter(({ search }) => !whyNotOurs(search)).map(condemn));
  const summary = await steps.report(await steps.confirm().then(() => undefined, asError));
  const spared = named
    .filter(({ search }) => whyNotOurs(search))
    .map(({ search, reason }) => ({ taskId: search.top.id, reason }));
  return { summary, spared };
}
