import type { Warn } from "../warn.js";
import type { AuditLine } from "./audit.js";

/** The `message` of every audit line, which the saved log queries look for. */
export const AUDIT_MESSAGE = "Overdue search";
/** The `message` of the line with which each invocation begins. */
export const POLICY_MESSAGE = "Policy in force";

/** Where a pass reports as it goes: CloudWatch Logs, or a terminal. */
export interface Log {
  audit(line: AuditLine): void;
  readonly warn: Warn;
}
