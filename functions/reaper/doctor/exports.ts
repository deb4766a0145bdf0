import { CUT_SHORT, SPARE_EXPORTS } from "../rules/exports.js";
import { NEVER, type Policy, type Rule } from "../rules/rules.js";
import { KINDS, MAY_EXPORT } from "../search/actions.js";
import { shadows } from "../settings/shadows.js";
import { quote } from "../text.js";
import { type Check, warning } from "./check.js";

const MAX_NAMES = 5;

/** Warns of the limits that reach exports without naming them. */
export function checkExports({ rules, overloadRules }: Policy): Check[] {
  const reaching = [
    ...rules.filter((rule) => reaches(rule, rules)),
    ...overloadRules.filter((rule) => reaches(rule, overloadRules) && firstFor(rule, rules)?.limitMs !== NEVER),
  ];
  const names = [...new Set(reaching.map(({ name }) => quote(name)))];
  if (names.length === 0) return [];
  const more = names.length > MAX_NAMES ? ` and ${names.length - MAX_NAMES} more` : "";
  const message = `The limits of ${names.slice(0, MAX_NAMES).join(", ")}${more} reach the pages of scrolls and points in time. A cancelled page ${CUT_SHORT}. To spare them, put ${SPARE_EXPORTS} first in REAPER_RULES.`;
  return [warning("exports", message)];
}

function reaches(rule: Rule, rules: readonly Rule[]): boolean {
  const first = rule.limitMs === NEVER ? undefined : firstFor(rule, rules);
  return !!first && first.limitMs !== NEVER && !first.exports;
}

/** The first of `rules` to take all the pages that `rule` matches. Undefined also when it matches none. */
function firstFor(rule: Rule, rules: readonly Rule[]): Rule | undefined {
  const all = rule.kinds ?? KINDS;
  const kinds = all.filter((kind) => kind === "scroll");
  const exports = rule.exports || all.some((kind) => MAY_EXPORT.includes(kind));
  if (kinds.length === 0 && !exports) return undefined;
  return rules.find(
    (one) => one === rule || ((one.tagged || !rule.tagged) && shadows(one, { ...rule, kinds, exports })),
  );
}
