import type { Warn } from "../warn.js";
import type { AuditLine } from "./audit.js";

/** The `message` of every audit line, which the saved log queries look for. */
export const AUDIT_MESSAGE = "Overdue search";
/** The `message` of the line with which each invocation begins. */
export const POLICY_MESSAGE = "Policy in force";

/** A warning sums up an overload if it says for how many `seconds`. No other warning may have that field. */
export function isOverloadWarning(fields: Readonly<Record<string, unknown>> | undefined): boolean {
  return typeof fields?.seconds === "number";
}

/** Where a pass reports as it goes: CloudWatch Logs, or a terminal. */
export interface Log {
  audit(line: AuditLine): void;
  readonly warn: Warn;
}
