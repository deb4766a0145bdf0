import type { Outcome } from "../../engine/cancel/messages.js";
import { isObject, type JsonObject } from "../../json.js";
import type { Cause } from "../../rules/verdict.js";
import { KINDS, type Kind } from "../../search/actions.js";
import { AUDIT_MESSAGE, isOverloadWarning } from "../log.js";

export type CauseName = Cause["cause"];

/** In the order in which they are shown. */
export const CAUSES = ["overload", "repeat", "heap", "wait", "age"] as const satisfies CauseName[];
export const OUTCOMES = [
  "stopped",
  "finished",
  "stuck",
  "failed",
  "deferred",
  "would-cancel",
] as const satisfies Outcome[];

/** More than any release writes. */
const MAX_TEXT_LENGTH = 1000;
const MAX_INDICES = 21;

/** What the digest reads of an audit line. Its texts come from a file, and are not yet safe to print. */
export interface Line {
  readonly taskId: string;
  readonly caller: string;
  readonly outcome: Outcome;
  /** The first release wrote none, and a cancel that a person chose has none. */
  readonly cause: CauseName | undefined;
  readonly time: number | undefined;
  readonly cluster: string | undefined;
  readonly opaqueId: string | undefined;
  readonly kind: Kind | undefined;
  /** Of earlier releases' lines, only a scroll's later pages are known as such. */
  readonly isExport: boolean;
  readonly rule: string | undefined;
  readonly fingerprint: string | undefined;
  readonly shape: string | undefined;
  readonly because: string | undefined;
  readonly indices: readonly string[];
  readonly limitMs: number | undefined;
  readonly ageMs: number;
  readonly heldMs: number;
  readonly heapPercent: number;
  readonly waitMs: number;
  readonly costMs: number;
}

/** What the digest reads of a warning about an overload. Its texts are not yet safe to print either. */
export interface WarningLine {
  readonly message: string;
  readonly time: number;
  readonly cluster: string | undefined;
  readonly seconds: number;
  /** Those that it names as having taken the threads, the worst first. */
  readonly callers: readonly string[];
  readonly shape: string | undefined;
  readonly reason: string | undefined;
  readonly waitMs: number;
}

/** The function's lines have a `message` and a `timestamp`. Those of `reap` have a `time`, or neither. */
export function readLine(value: unknown): Line | undefined {
  if (!isObject(value) || !isAuditMessage(value.message ?? AUDIT_MESSAGE)) return undefined;
  const [taskId, caller] = [text(value.taskId), text(value.caller)];
  const outcome = among(OUTCOMES, value.outcome);
  if (!taskId || !caller || !outcome) return undefined;
  const fingerprint = text(value.fingerprint);
  return {
    taskId,
    caller,
    outcome,
    cause: among(CAUSES, value.cause),
    time: timeOf(value),
    cluster: text(value.cluster),
    opaqueId: text(value.opaqueId),
    kind: among(KINDS, value.kind),
    isExport: value.export === true || value.kind === "scroll",
    rule: text(value.rule),
    fingerprint: fingerprint && /^[0-9a-f]{12}$/.test(fingerprint) ? fingerprint : undefined,
    shape: text(value.shape),
    because: text(value.because),
    indices: texts(value.indices),
    limitMs: amount(value.limitMs) || undefined,
    ageMs: amount(value.ageMs),
    heldMs: amount(value.heldMs),
    heapPercent: amount(value.heapPercent),
    waitMs: amount(value.waitMs),
    costMs: amount(value.costMs),
  };
}

export function readWarning(value: unknown): WarningLine | undefined {
  if (!isObject(value) || value.level !== "WARN" || !isOverloadWarning(value)) return undefined;
  const [message, time] = [text(value.message), timeOf(value)];
  if (!message || time === undefined) return undefined;
  const named = [value, ...(Array.isArray(value.holders) ? value.holders.filter(isObject) : [])];
  return {
    message,
    time,
    cluster: text(value.cluster),
    seconds: amount(value.seconds),
    callers: texts(named.map(({ caller }) => caller)),
    shape: text(value.shape),
    reason: texts(named.map(({ reason }) => reason))[0],
    waitMs: amount(value.waitMs),
  };
}

/** Whether it was overdue for the threads or the heap that it took. */
export function isBlamed({ cause }: Pick<Line, "cause">): boolean {
  return cause !== undefined && cause !== "age";
}

/** Whether the search had ended, so that no later pass can write of it again. */
export function isFinal({ outcome }: Pick<Line, "outcome">): boolean {
  return outcome === "stopped" || outcome === "finished";
}

/** A log that was copied from a web page may have no-break spaces. */
function isAuditMessage(message: unknown): boolean {
  return message === AUDIT_MESSAGE || text(message)?.replace(/\s+/g, " ") === AUDIT_MESSAGE;
}

function timeOf(value: JsonObject): number | undefined {
  const time = Date.parse(text(value.timestamp ?? value.time) ?? "");
  return Number.isNaN(time) ? undefined : time;
}

function text(value: unknown): string | undefined {
  if (typeof value !== "string" || value === "") return undefined;
  // Cloned, because a slice of a string keeps all of it alive.
  return value.length > MAX_TEXT_LENGTH ? structuredClone(value.slice(0, MAX_TEXT_LENGTH)) : value;
}

function among<Word>(words: readonly Word[], value: unknown): Word | undefined {
  const at = words.indexOf(value as Word);
  return at < 0 ? undefined : words[at];
}

function texts(value: unknown): string[] {
  const found: string[] = [];
  for (const item of Array.isArray(value) ? value : []) {
    const one = text(item);
    if (one && found.push(one) === MAX_INDICES) break;
  }
  return found;
}

function amount(value: unknown): number {
  return typeof value === "number" && value > 0 && value <= Number.MAX_SAFE_INTEGER ? value : 0;
}
