import type { AuditLine, Finding, Outcome, Settings, Summary, Warn } from "../../functions/reaper/index.js";
import { cancelNamed, groupBy, sameAs, searchLine } from "../../functions/reaper/index.js";
import { cancelling, warnOnTerminal } from "../session.js";
import { countSearches } from "../terminal.js";
import type { SparedSearch } from "./matches.js";

const OUTCOME_WORDS: Readonly<Record<Outcome, string>> = {
  stopped: "cancelled",
  finished: "ended without a cancel",
  stuck: "cancelled but still running",
  failed: "could not be cancelled",
  deferred: "held back by REAPER_MAX_CANCELS or for lack of time",
  "would-cancel": "would be cancelled",
};

/** Every search that was shown comes back once: with an outcome, or as `missed`. */
export async function cancelShown(
  settings: Settings,
  chosen: readonly Finding[],
  warn: Warn = warnOnTerminal,
): Promise<{ searches: AuditLine[]; missed: SparedSearch[]; summary?: Summary }> {
  if (chosen.length === 0) return { searches: [], missed: [] };
  const endings = new Map<string, AuditLine>();
  const isShown = sameAs(chosen.map(({ verdict }) => verdict.search));
  const audit = (line: AuditLine): void => void endings.set(line.taskId, line);
  const pass = await cancelling(settings, (run) => cancelNamed(run, isShown), { audit, warn });
  const { summary, found, spared: missed } = pass;
  const spared = new Set(missed.map(({ taskId }) => taskId));
  const searches: AuditLine[] = [];
  for (const { verdict, details } of chosen) {
    const line = { ...searchLine(verdict, details), rule: "(cancel)", limitMs: null };
    const { taskId } = line;
    const { isExport: _, ...described } = details ?? {};
    const ending = endings.get(taskId);
    if (ending) searches.push({ ...line, ...ending, ...described });
    else if (spared.has(taskId)) continue;
    // The loop writes a line for only the first hundred that it defers.
    else if (found.has(taskId)) searches.push({ ...line, outcome: "deferred" });
    else if (summary.metrics.NodesUnreachable || summary.metrics.SearchesInDoubt)
      missed.push({ taskId, reason: "it is no longer listed, but that listing had gaps" });
    else searches.push({ ...line, outcome: "finished" });
  }
  return { searches, missed, summary };
}

export function isTroubled({ outcome }: AuditLine): boolean {
  return ["stuck", "failed", "deferred"].includes(outcome);
}

export function totalOf(searches: readonly AuditLine[], spared: number): string {
  const byOutcome = groupBy(searches, ({ outcome }): string => outcome);
  const parts = Object.entries(OUTCOME_WORDS).flatMap(([outcome, words]) => {
    const amount = byOutcome.get(outcome)?.length;
    return amount ? `${amount} ${words}` : [];
  });
  if (spared > 0) parts.push(`${spared} spared`);
  return `Of ${countSearches(searches.length + spared)}: ${parts.join(", ")}.`;
}
