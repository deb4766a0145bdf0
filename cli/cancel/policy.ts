import type { Policy, Settings } from "../../functions/reaper/index.js";
import { NEVER, NO_POLICY, readLimit, tidy, untaggedRule } from "../../functions/reaper/index.js";
import { type CommonOptions, environmentFor } from "../session.js";

export interface PolicyOptions extends CommonOptions {
  readonly dryRun?: boolean;
  readonly force?: boolean;
}

/** A person's choice stands in for the policy. Only a dry run and the cap still hold. */
export function settingsForChoice(given: Settings, { dryRun }: PolicyOptions): Settings {
  return { ...given, policy: NO_POLICY, nodes: undefined, dryRun: given.dryRun || Boolean(dryRun) };
}

/** The policy whose limits of `never` spare a search that was not chosen by its id. */
export function sparingPolicy(settings: Settings, options: PolicyOptions): Policy {
  const policy = { ...settings.policy, overloadRules: settings.allOverloadRules };
  if (options.force) return { ...policy, rules: [], overloadRules: [] };
  // To a pass, this is the same as leaving it unset, so the policy may have no rule for it.
  const untagged = readLimit(tidy(environmentFor(options).REAPER_UNTAGGED_LIMIT ?? ""), () => undefined);
  return untagged === NEVER ? { ...policy, rules: [...policy.rules, untaggedRule(NEVER)] } : policy;
}
