import type { AuditLine } from "./audit.js";

/** The `message` of every audit line, which the saved log queries look for. */
export const AUDIT_MESSAGE = "Overdue search";

/** `message` is a fixed phrase, so that it can be searched for. What varies goes in `details`. */
export type Warn = (message: string, details?: Readonly<Record<string, unknown>>) => void;

/** Where a pass reports as it goes: CloudWatch Logs, or a terminal. */
export interface Log {
  audit(line: AuditLine): void;
  readonly warn: Warn;
}

/** Lets each phrase through once, however many searches or listings give cause. */
export function onceEach(warn: Warn): Warn {
  const given = new Set<string>();
  return (message, details) => {
    if (given.has(message)) return;
    given.add(message);
    warn(message, details);
  };
}
