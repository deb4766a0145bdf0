import { waitAtMost } from "../clock.js";
import type { CancelRequest, CancelResult } from "../engine/cancel/messages.js";
import { asError, ClusterError } from "../errors.js";
import type { Descriptions } from "./descriptions.js";
import type { Run } from "./run.js";

/** The longest that a cancel waits for its search's description, which may then still come. */
const HEAD_START_MS = 50;

/** The one place from which a search is cancelled. Never fails. */
export async function sendCancel(
  { cluster, clock }: Run,
  descriptions: Descriptions,
  { search, taskId, answerBy, describeFirst }: CancelRequest,
): Promise<CancelResult> {
  try {
    if (describeFirst) await waitAtMost(clock, HEAD_START_MS, descriptions.fetchNow(search));
    return { is: await cluster.cancel(taskId, answerBy - clock.now()) };
  } catch (thrown) {
    const fault = thrown instanceof ClusterError ? thrown.fault : undefined;
    const error = asError(thrown);
    if (fault === "timeout" || fault === "dropped") return { is: "no-answer", error };
    return { is: fault === "rights" || fault === "login" ? "forbidden" : "refused", error };
  }
}
