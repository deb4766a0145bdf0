import { NEVER, type Policy, type Rule } from "../rules/rules.js";
import type { Settings } from "../settings/index.js";
import { formatLimit, printable } from "../text.js";

/** The fields of the line that says what is enforced. */
export interface PolicyStatement {
  readonly mode: "enforcing" | "dry run" | "partly dry run";
  readonly rules: readonly string[];
  readonly overloadRules?: readonly string[];
  readonly overloadRepeats?: boolean;
  readonly heapLimitPercent?: number;
  readonly maxWaitMs?: number;
  readonly maxClientDelayMs: number;
  readonly maxCancels: number;
  readonly nodeFilter: string | undefined;
}

export function statePolicy({ policy, maxCancels, nodes }: Settings): PolicyStatement {
  return {
    mode: modeOf(policy),
    rules: policy.rules.map(inWords),
    ...(policy.overloadRules.length > 0 && {
      overloadRules: overloadRulesInWords(policy),
      overloadRepeats: policy.overloadRepeats,
    }),
    ...(policy.heapLimit !== undefined && { heapLimitPercent: Math.round(policy.heapLimit * 10_000) / 100 }),
    ...(policy.maxWaitMs !== undefined && { maxWaitMs: policy.maxWaitMs }),
    maxClientDelayMs: policy.maxClientDelayMs,
    maxCancels,
    nodeFilter: nodes,
  };
}

/** A dry run that was left on must show. */
function modeOf({ rules, overloadRules }: Policy): PolicyStatement["mode"] {
  const timed = [...rules, ...overloadRules].filter(({ limitMs }) => limitMs !== NEVER);
  if (!timed.some(({ dryRun }) => dryRun)) return "enforcing";
  return timed.every(({ dryRun }) => dryRun) ? "dry run" : "partly dry run";
}

function overloadRulesInWords({ overloadRules, unshedRules = [] }: Policy): string[] {
  const texts = new Map<string, string>();
  // A `never` from an edited file stands before the limit of the same name.
  for (const rule of overloadRules) if (!texts.has(rule.name)) texts.set(rule.name, inWords(rule));
  for (const { name } of unshedRules) texts.set(name, `${texts.get(name) ?? printable(name)} (not shed)`);
  return [...texts.values()];
}

function inWords({ name, limitMs, dryRun, until }: Rule): string {
  const end = until === undefined ? "" : ` until ${new Date(until).toISOString()}`;
  return `${printable(name)}=${formatLimit(limitMs)}${end}${dryRun ? " (dry run)" : ""}`;
}
