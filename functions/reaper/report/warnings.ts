import { UNTAGGED } from "../rules/rules.js";
import { isInDoubt, oldestFirst, type Verdict } from "../rules/verdict.js";
import type { Listing } from "../search/listing.js";
import { printable } from "../text.js";
import type { Warn } from "../warn.js";

export function warnAboutGaps({ silentNodes, silentReason, unreadable }: Listing, warn: Warn): void {
  if (silentNodes.length > 0)
    warn("Some nodes did not answer, so their searches are unseen", { nodes: silentNodes, error: silentReason });
  if (unreadable.length > 0) warn("Some tasks could not be read, and were skipped", { count: unreadable.length });
}

export function warnAboutVerdicts(verdicts: readonly Verdict[], warn: Warn): void {
  const warnWithOldest = (message: string, concerned: Verdict[], reason?: string): void => {
    const [oldest] = concerned.sort(oldestFirst);
    if (!oldest) return;
    const example = { taskId: oldest.search.top.id, caller: printable(oldest.caller ?? UNTAGGED) };
    warn(message, { count: concerned.length, example: { ...example, reason: reason ?? oldest.reason } });
  };
  warnWithOldest("Some searches that may be overdue were spared in doubt", verdicts.filter(isInDoubt));
  warnWithOldest(
    "Some clientTimestamp values were ignored",
    verdicts.filter((verdict) => verdict.timestampIgnored),
    "it is unreadable, has no time zone, lies after the search began, or lies further back than REAPER_MAX_CLIENT_DELAY",
  );
}
