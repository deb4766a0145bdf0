import type { Event, Request } from "../engine/messages.js";
import { isOutOfHeap } from "../errors.js";
import { UNTAGGED } from "../rules/rules.js";
import { isInDoubt, oldestFirst, type Verdict } from "../rules/verdict.js";
import type { Listing } from "../search/listing.js";
import { printable } from "../text.js";
import type { Warn } from "../warn.js";

/** By the request that failed. A parent or a shard that cannot be had leaves a search in doubt, which has its own warning. */
const FAILURES: Partial<Record<Request["is"], string>> = {
  listing: "A listing failed",
  pools: "The thread pools could not be read, so only age limits hold",
  "on-threads": "The server did not say which tasks are on threads, so they were counted",
  survey: "The calm cluster's searches could not be listed with their descriptions, so batches may be spared in doubt",
  cancel: "The cluster refuses the reaper's cancels",
  description: "A search's description could not be fetched",
};

/** Warns of what an event shows could not be seen. */
export function warnAbout(event: Event, warn: Warn): void {
  const said = failureIn(event);
  if (said && isOutOfHeap(said)) warn("A node is out of heap, and refuses the reaper's requests", { error: said });
  if (event.is === "listed") warnAboutGaps(event.listing, warn);
  if (event.is === "pools-missing")
    warn("Some nodes did not give their thread pools, so overload there is unseen", {
      nodes: event.nodes,
      error: event.reason,
    });
  if (event.is === "pools-partial")
    warn("Some nodes fail a part of their stats, so overload or heap limits may not act there", {
      nodes: event.nodes,
      error: event.reason,
    });
  if (event.is === "judged" && event.tangled > 0)
    warn("Some tasks are their own ancestors, and were skipped", { count: event.tangled });
  if (event.is !== "failed" || event.isFinal) return;
  const message = FAILURES[event.what];
  if (message)
    warn(message, {
      ...(event.taskId && { taskId: event.taskId }),
      ...(event.node && { nodes: [event.node] }),
      error: event.error.message,
    });
}

function failureIn(event: Event): string | undefined {
  if (event.is === "listed") return event.listing.silentReason;
  if (event.is === "failed") return event.error.message;
  return event.is === "pools-missing" ? event.reason : undefined;
}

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
