import type { Environment, VariableName } from "../../functions/reaper/index.js";
import {
  formatLimit,
  NEVER,
  Pattern,
  readLimit,
  readLimits,
  readOverloadLimits,
  tidy,
} from "../../functions/reaper/index.js";
import { KIBANA_TASKS } from "./proposal.js";

/** The overload limit of the starter policy. It is long, since it is there to say who may be shed. */
export const STARTER_LIMIT_MS = 60_000;
const MAX_WAIT_MS = 500;
const MAX_CANCELS = 5000;

/** The policy that fits any cluster, with what the present settings spare. */
export interface Starter {
  /** In the order in which they are printed. */
  readonly variables: Partial<Record<VariableName, string>>;
  readonly sparesTagged: boolean;
  readonly sparesUntagged: boolean;
}

const ignore = (): undefined => undefined;

/** Each `never` is written out again, so that it holds when the older lines are deleted. A wait limit and a cap stay. */
export function starterFor(env: Environment, maxWaitMs = MAX_WAIT_MS): Starter {
  const given = (name: VariableName): string => tidy(env[name] ?? "");
  const limits = [
    ...readLimits(given("REAPER_LIMITS"), ignore),
    ...readOverloadLimits(given("REAPER_OVERLOAD_LIMITS"), ignore),
  ];
  const spared = [KIBANA_TASKS, ...limits.filter(({ limitMs }) => limitMs === NEVER).map(({ name }) => name)];
  const nevers = new Map(spared.map((name) => [new Pattern(name).canonical, `${name}=never`]));
  const sparesTagged = spared.some((name) => new Pattern(name).matchesAll);
  const sparesUntagged = [given("REAPER_UNTAGGED_LIMIT"), given("REAPER_UNTAGGED_OVERLOAD_LIMIT")].some(
    (text) => readLimit(text, ignore) === NEVER,
  );
  // A wait limit with nobody to shed would be refused.
  if (sparesTagged && sparesUntagged) return { variables: {}, sparesTagged, sparesUntagged };
  const limit = formatLimit(STARTER_LIMIT_MS);
  const variables = {
    REAPER_MAX_WAIT: formatLimit(maxWaitMs),
    REAPER_OVERLOAD_LIMITS: [...(sparesTagged ? [] : [`*=${limit}`]), ...nevers.values()].join(", "),
    REAPER_UNTAGGED_OVERLOAD_LIMIT: sparesUntagged ? "never" : limit,
    ...(!given("REAPER_MAX_CANCELS") && { REAPER_MAX_CANCELS: String(MAX_CANCELS) }),
    REAPER_WATCH: "true",
    REAPER_DRY_RUN: "true",
  };
  return { variables, sparesTagged, sparesUntagged };
}
