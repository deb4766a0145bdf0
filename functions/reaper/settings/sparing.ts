// What a settings file spares is safe to act on, even if the file is half written or wrong.
import * as z from "zod";
import { NEVER, type Rule } from "../rules/rules.js";
import { strayNevers } from "./env-strays.js";
import { ASSIGNMENT, readValue } from "./env-value.js";
import type { Settings } from "./index.js";
import { untaggedRule } from "./limits.js";
import { POLICY_VARIABLES, readPolicy } from "./policy.js";
import { VARIABLES } from "./variables.js";

/** Also when it was added to a last line that had no end, or typed as for another kind of file. */
const DRY_RUN = /^[^#\r\n]*REAPER_DRY_RUN["']?[ \t]*[=:][ \t"'`“‘]*(?:true|yes|on|1)\b/im;

/** A `never`, a `"shed": false` or a rule's dry run. */
export interface Spare {
  /** The variable that it is written in. */
  readonly variable: string;
  readonly list: "rules" | "overloadRules" | "unshedRules";
  readonly rule: Rule;
}

export function saysDryRun(text: string): boolean {
  return DRY_RUN.test(text);
}

/** Each assignment is read by itself, and one that cannot be is passed over. The keys are the same for the same spares. */
export function sparesIn(text: string): Map<string, Spare> {
  const lines = text.split(/\r\n|[\r\n]/);
  const assignments = lines.flatMap((line, place) => {
    const [start = "", name] = ASSIGNMENT.exec(line) ?? [];
    const found = name && readValue(name, [line.slice(start.length), ...lines.slice(place + 1)]);
    return name && found && "value" in found ? { name, value: found.value, place: "" } : [];
  });
  const strays = strayNevers(assignments).map((caller) => ({
    name: "REAPER_OVERLOAD_LIMITS",
    value: `${caller}=never`,
  }));
  const spares = [...assignments, ...strays].flatMap(({ name, value }) => {
    const variable = POLICY_VARIABLES.find((one) => one === name);
    return variable ? sparesOf(variable, value) : [];
  });
  const keyOf = (spare: Spare): string =>
    JSON.stringify(spare, (_, value) => (value instanceof Map ? [...value] : value));
  return new Map(spares.map((spare) => [keyOf(spare), spare]));
}

function sparesOf(variable: (typeof POLICY_VARIABLES)[number], text: string): Spare[] {
  const { data } = VARIABLES[variable].safeParse(text);
  if (data === undefined) return [];
  if (typeof data === "number") {
    const list = variable === "REAPER_UNTAGGED_LIMIT" ? "rules" : "overloadRules";
    return data === NEVER ? [{ variable, list, rule: untaggedRule(NEVER) }] : [];
  }
  const { policy, allOverloadRules } = readPolicy(
    { ...z.object(VARIABLES).parse({}), [variable]: data },
    () => undefined,
  );
  const lists = { rules: policy.rules, overloadRules: allOverloadRules, unshedRules: policy.unshedRules ?? [] };
  return (["rules", "overloadRules", "unshedRules"] as const).flatMap((list) =>
    lists[list].flatMap((rule) => (rule.limitMs === NEVER || rule.dryRun ? { variable, list, rule } : [])),
  );
}

/** These settings, but cancelling less. Each `never` comes first, and a rule's dry run goes to the rule of that name. */
export function sparing(settings: Settings, spares: readonly Spare[], isDryRun: boolean): Settings {
  const { policy } = settings;
  const withSpares = (list: Spare["list"], rules: readonly Rule[]): Rule[] => {
    const own = spares.filter((spare) => spare.list === list).map(({ rule }) => rule);
    const isTried = ({ name }: Rule): boolean => own.some((rule) => rule.dryRun && rule.name === name);
    const all = [...own.filter(({ limitMs }) => limitMs === NEVER), ...rules];
    return all.map((rule) => (isDryRun || isTried(rule) ? { ...rule, dryRun: true } : rule));
  };
  return {
    ...settings,
    dryRun: settings.dryRun || isDryRun,
    policy: {
      ...policy,
      rules: withSpares("rules", policy.rules),
      overloadRules: policy.overloadRules.length > 0 ? withSpares("overloadRules", policy.overloadRules) : [],
      unshedRules: withSpares("unshedRules", policy.unshedRules ?? []),
    },
  };
}
