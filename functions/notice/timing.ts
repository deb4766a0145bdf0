// Every length of time that notices go by. The deadlines add up to less than the function's timeout of 120 s,
// and a webhook that asks for a wait gets what is left.

/**
 * A storm has ended after this long with no cancel for overload. The alarms that a storm sets off look back 5 minutes
 * at most, so they have recovered by then, and a storm that pauses is still one incident.
 */
export const QUIET_MINUTES = 10;

/**
 * A storm's notice stands only for alarms that ring this near to it. One cancel in nine minutes keeps a storm open for
 * hours, and nothing runs later to send a notice that was held back.
 */
export const HOLD_MS = 10 * 60_000;

/** How far back the log is read: an alarm's 5 minutes, and the invocation whose metrics came at their start. */
export const LOOK_BACK_MS = 7 * 60_000;
/** A fingerprint's shape is on its first line of an invocation, which may be this much before its other lines. */
export const INVOCATION_MS = 70_000;

/** For one call to AWS, with the SDK's own retries. */
export const AWS_MS = 8000;
/** For all the pages of one search of the log. */
export const LOG_MS = 10_000;
/** A line can be found only some seconds after it was written. A search that finds none is made once more. */
export const LATE_LINES_MS = 8000;

/** Kept back from the function's time, so that it can still log why it failed. */
export const LAST_WORDS_MS = 2000;

export const WEBHOOK = { tries: 3, answerMs: 5000, pauseMs: 1000 };
