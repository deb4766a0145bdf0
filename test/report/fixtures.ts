import { Digest } from "../../functions/reaper/report/digest.js";

let tasks = 0;

/** An audit line as the function logs it, of a new search each time. */
export const auditLine = (fields = {}) => ({
  level: "INFO",
  message: "Overdue search",
  timestamp: "2026-01-01T12:00:00.000Z",
  cluster: "default",
  taskId: `n1:${++tasks}`,
  caller: "api",
  opaqueId: fields.caller ?? "api",
  rule: "*",
  kind: "search",
  limitMs: 1000,
  ageMs: 1200,
  indices: ["logs"],
  fingerprint: fingerprintOf(1),
  cause: "overload",
  heldMs: 1100,
  outcome: "stopped",
  ...fields,
});

export const overloadWarning = (fields = {}) => ({
  level: "WARN",
  message: "Some searches that held threads in overload were spared",
  timestamp: "2026-01-01T12:00:30.000Z",
  cluster: "default",
  seconds: 45,
  ...fields,
});

export const fingerprintOf = (n) => `f${n.toString(16).padStart(11, "0")}`;
export const uuidOf = (n) => `${n.toString(16).padStart(8, "0")}-1111-4222-8333-444455556666`;
export const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));

export function culpritsOf(lines, isWanted = undefined) {
  const digest = new Digest(isWanted);
  for (const line of lines) digest.add(line);
  return digest.culprits;
}
