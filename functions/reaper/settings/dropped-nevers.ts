import { NEVER, type Rule } from "../rules/rules.js";
import { quote } from "../text.js";
import { readLimit } from "./duration.js";
import { readLimits, readOverloadLimits, untaggedRule } from "./limits.js";
import { POLICY_VARIABLES } from "./policy.js";
import { readRules } from "./rules.js";
import { shadows } from "./shadows.js";
import { type Environment, tidy } from "./typed.js";

type PolicyVariable = (typeof POLICY_VARIABLES)[number];

/** A value that is replaced need not be right, so what can be read of it is read. */
const ignore = (): undefined => undefined;

function forUntagged(text: string): Rule[][] {
  const limitMs = readLimit(text, ignore);
  return [limitMs === undefined ? [] : [untaggedRule(limitMs)]];
}

/** Each variable's lists of rules. Within a list, the first match wins. */
const LISTS: Readonly<Record<PolicyVariable, (text: string) => (readonly Rule[])[]>> = {
  REAPER_LIMITS: (text) => [readLimits(text, ignore)],
  REAPER_OVERLOAD_LIMITS: (text) => [readOverloadLimits(text, ignore)],
  REAPER_UNTAGGED_LIMIT: forUntagged,
  REAPER_UNTAGGED_OVERLOAD_LIMIT: forUntagged,
  REAPER_RULES: (text) => {
    const rules = readRules(text, ignore);
    return [rules?.age ?? [], rules?.overload ?? [], rules?.unshed ?? []];
  },
};

/** Where variables are set, such as a file or the shell. */
export interface Source {
  readonly name: string;
  readonly variables: Environment;
}

/** A warning for each variable that loses a `never` to a later source, since the last one that sets it wins. */
export function lostNevers(sources: readonly Source[]): string[] {
  return POLICY_VARIABLES.flatMap((variable) => {
    const [winner, ...losers] = sources.filter(({ variables }) => variables[variable]?.trim()).reverse();
    return losers.flatMap(({ name, variables }) => {
      const dropped = droppedNevers(variable, variables[variable] ?? "", winner?.variables[variable] ?? "");
      if (dropped.length === 0) return [];
      return `${variable} from ${name} is replaced by ${winner?.name}, which drops the never of ${dropped.map(quote).join(", ")}.`;
    });
  });
}

/** The names of the `never`s in a variable's `replaced` value that its new `value` does not keep. */
function droppedNevers(variable: PolicyVariable, replaced: string, value: string): string[] {
  const kept = LISTS[variable](tidy(value));
  const dropped = LISTS[variable](tidy(replaced)).flatMap((rules, list) =>
    rules.filter(
      (rule) => rule.limitMs === NEVER && kept[list]?.find((other) => shadows(other, rule))?.limitMs !== NEVER,
    ),
  );
  return [...new Set(dropped.map(({ name }) => name))];
}
