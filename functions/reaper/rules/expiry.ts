import { NEVER, type Policy, type Rule } from "./rules.js";

/** The policy without the rules that have expired by `date`, and when the next of the others does. */
export function policyAt(policy: Policy, date: number): { policy: Policy; expired: Rule[]; nextAt: number } {
  const applies = ({ until = NEVER }: Rule): boolean => date < until;
  const [rules, overloadRules] = [policy.rules.filter(applies), policy.overloadRules.filter(applies)];
  const all = [...policy.rules, ...policy.overloadRules];
  // Nothing but `never` cancels nothing, and so is worth no request.
  const hasOverloadLimit = overloadRules.some(({ limitMs }) => limitMs !== NEVER);
  return {
    policy: { ...policy, rules, overloadRules: hasOverloadLimit ? overloadRules : [] },
    expired: [...new Map(all.flatMap((rule) => (applies(rule) ? [] : [[rule.name, rule]]))).values()],
    nextAt: Math.min(...all.filter(applies).map(({ until = NEVER }) => until)),
  };
}
