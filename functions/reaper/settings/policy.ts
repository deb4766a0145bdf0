import { matchesAny, Pattern } from "../rules/pattern.js";
import { NEVER, type Policy, type Rule } from "../rules/rules.js";
import { plainName } from "../search/index-names.js";
import { KIBANA_TASK } from "../search/kibana.js";
import { quote } from "../text.js";
import { readAsMeant } from "./as-meant.js";
import { untaggedRule } from "./limits.js";
import { hiddenByDryRun, neversOverridden, overridden } from "./overridden.js";
import { sameName } from "./rules.js";
import { shadows } from "./shadows.js";
import type { Refuse } from "./typed.js";
import type { Values } from "./variables.js";

export const POLICY_VARIABLES = [
  "REAPER_LIMITS",
  "REAPER_UNTAGGED_LIMIT",
  "REAPER_OVERLOAD_LIMITS",
  "REAPER_UNTAGGED_OVERLOAD_LIMIT",
  "REAPER_RULES",
] as const;

/** Puts the policy's variables together, and checks them against each other. */
export function readPolicy(
  values: Values,
  refuse: Refuse,
): { policy: Policy; allOverloadRules: Rule[]; warnings: string[] } {
  const { age: ageRules, overload: overloadRules } = values.REAPER_RULES;
  const overloadLimits = [...values.REAPER_OVERLOAD_LIMITS, ...forUntagged(values.REAPER_UNTAGGED_OVERLOAD_LIMIT)];
  const hasOverloadLimit = [...overloadRules, ...overloadLimits].some(({ limitMs }) => limitMs !== NEVER);
  // Written out, `never` also spares in overload. As a default it must not, or no untagged overload limit could apply.
  const sparesUntagged = hasOverloadLimit && values.REAPER_UNTAGGED_LIMIT === NEVER;
  const ageLimits = [
    ...values.REAPER_LIMITS,
    ...(sparesUntagged ? [untaggedRule(NEVER)] : forUntagged(values.REAPER_UNTAGGED_LIMIT)),
  ];

  for (const name of new Set([...ageRules, ...overloadRules].map((rule) => rule.name))) {
    if ([...ageLimits, ...overloadLimits].some((limit) => sameName(limit, { name }))) {
      refuse(`REAPER_RULES: ${quote(name)} is also the name of a limit. Give the rule its own.`);
    }
  }
  for (const limit of overloadLimits) refuseIfSpared(limit, ageLimits, refuse);
  if (values.REAPER_HEAP_LIMIT !== undefined && !hasOverloadLimit) {
    refuse(
      'REAPER_HEAP_LIMIT: there is no overload limit to say who may be cancelled, and after how long. Write REAPER_OVERLOAD_LIMITS="apiServer=1s".',
    );
  }
  if (values.REAPER_MAX_WAIT !== undefined && !hasOverloadLimit) {
    refuse(
      'REAPER_MAX_WAIT: there is no overload limit to say who may be shed. Write REAPER_OVERLOAD_LIMITS="*=1m, kibana:task manager=never", and REAPER_UNTAGGED_OVERLOAD_LIMIT=1m for untagged searches.',
    );
  }

  const age = readAsMeant([...ageRules, ...ageLimits].map(withPlainSpaces));
  const overload = readAsMeant([...overloadRules, ...overloadLimits].map(withPlainSpaces));
  const unshed = readAsMeant((values.REAPER_RULES.unshed ?? []).map(withPlainSpaces));
  const withDryRun = (rules: Rule[]): Rule[] =>
    rules.map((rule) => ({ ...rule, dryRun: rule.dryRun || values.REAPER_DRY_RUN }));
  const allOverloadRules = withDryRun(overload.rules);
  const policy = {
    rules: withDryRun(age.rules),
    // Nothing but `never` cancels nothing, and so is worth no request and no right.
    overloadRules: hasOverloadLimit ? allOverloadRules : [],
    overloadRepeats: values.REAPER_OVERLOAD_REPEATS,
    heapLimit: values.REAPER_HEAP_LIMIT,
    maxWaitMs: values.REAPER_MAX_WAIT,
    ...(unshed.rules.length > 0 && { unshedRules: unshed.rules }),
    maxClientDelayMs: values.REAPER_MAX_CLIENT_DELAY,
  };
  const warnings = [
    ...(values.REAPER_RULES.warnings ?? []),
    ...age.warnings,
    ...overload.warnings,
    ...unshed.warnings,
    ...ageRules.flatMap((rule, place) => overridden("limit", ageRules.slice(0, place), [rule])),
    ...overloadRules.flatMap((rule, place) => overridden("overload limit", overloadRules.slice(0, place), [rule])),
    ...overridden("limit", ageRules, ageLimits),
    ...overridden("overload limit", overloadRules, overloadLimits),
    ...neversOverridden(ageRules, ageLimits),
    ...(values.REAPER_DRY_RUN ? [] : hiddenByDryRun("limit", ageRules, ageLimits)),
    ...(values.REAPER_DRY_RUN ? [] : hiddenByDryRun("overload limit", overloadRules, overloadLimits)),
    ...sparedByNever(policy),
    ...[policy.rules, policy.overloadRules].flatMap(outlasted),
  ];
  return { policy, allOverloadRules, warnings: [...new Set(warnings)] };
}

/** A name copied from a web page has no-break spaces, and a `never` that matched nobody would protect nobody. */
function withPlainSpaces(rule: Rule): Rule {
  const pasted = rule.limitMs === NEVER ? rule.callers?.filter(({ text }) => /[\u00A0\u202F]/.test(text)) : undefined;
  const plain = pasted?.map(({ text }) => new Pattern(text.replace(/ ?[\u00A0\u202F] ?/g, " ")));
  return rule.callers && plain ? { ...rule, callers: [...rule.callers, ...plain] } : rule;
}

function forUntagged(limitMs = NEVER): Rule[] {
  return limitMs === NEVER ? [] : [untaggedRule(limitMs)];
}

function refuseIfSpared(overloadLimit: Rule, ageLimits: readonly Rule[], refuse: Refuse): void {
  const twin = ageLimits.find(({ callers }) => callers?.[0]?.canonical === overloadLimit.callers?.[0]?.canonical);
  if (overloadLimit.limitMs === NEVER || twin?.limitMs !== NEVER) return;
  refuse(
    overloadLimit.tagged
      ? `REAPER_OVERLOAD_LIMITS: ${quote(overloadLimit.name)} is never in REAPER_LIMITS, which spares it in overload too. Keep one, or give it a long limit there.`
      : "REAPER_UNTAGGED_OVERLOAD_LIMIT: REAPER_UNTAGGED_LIMIT is never, which spares in overload too. Unset one of them.",
  );
}

/** Overload limits whose searches all have `never` for an age limit, unless a narrower limit comes before it. */
function sparedByNever({ rules, overloadRules }: Policy): string[] {
  return overloadRules.flatMap((overload) => {
    const age = overload.limitMs === NEVER ? undefined : rules.find((rule) => shadows(rule, overload));
    if (age?.limitMs !== NEVER || (overload.tagged && !age.tagged)) return [];
    return [
      `The overload limit for ${quote(overload.name)} does not reach the searches that ${quote(age.name)} spares with never.`,
    ];
  });
}

/** A search's other names can only lengthen its limit, so a short limit on one of them does less than it seems to. */
function outlasted(rules: readonly Rule[]): string[] {
  return rules
    .filter(({ limitMs }) => limitMs !== NEVER)
    .flatMap((rule) => [outlastedTaskType(rule, rules), outlastedSpelling(rule, rules)])
    .filter((warning) => warning !== undefined);
}

function outlastedTaskType(rule: Rule, rules: readonly Rule[]): string | undefined {
  const type = rule.callers?.find(({ canonical }) => canonical.startsWith(`${KIBANA_TASK}:`));
  const forAnyTask = type && rules.find((other) => shadows(other, { ...rule, callers: [new Pattern(KIBANA_TASK)] }));
  if (!type || (forAnyTask && forAnyTask.limitMs <= rule.limitMs)) return undefined;
  return `${quote(type.text)} can only lengthen the limit of a background task. Give ${KIBANA_TASK} the shortest limit, and other types of task longer ones.`;
}

function outlastedSpelling({ indices = [], ...rule }: Rule, rules: readonly Rule[]): string | undefined {
  const spelling = indices.find(({ text }) => !matchesAny(indices, plainName(text)));
  const forAnyIndex = spelling && rules.find((other) => shadows(other, rule));
  if (!spelling || !forAnyIndex || forAnyIndex.limitMs <= rule.limitMs) return undefined;
  return `Rule ${quote(rule.name)} names ${quote(spelling.text)}, but a search is also judged by its plain index names, and the longer limit of ${quote(forAnyIndex.name)} then wins.`;
}
