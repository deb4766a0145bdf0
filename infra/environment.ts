import { Arn, ArnFormat, type Duration, Token } from "aws-cdk-lib";
import type { Settings, VariableName } from "../functions/reaper/index.js";
import {
  formatDuration,
  givenVariables,
  readSettings,
  refuseUnwatched,
  SettingsError,
  tidy,
} from "../functions/reaper/index.js";
import { addressWarnings } from "./address-warnings.js";
import type { SearchReaperProps } from "./props.js";
import { MAX_ENVIRONMENT_BYTES } from "./sizes.js";

type Variables = Partial<Record<VariableName, string>>;

/** Stand in for values that are only known at deploy time. They are as long as real ones get, for the size check. */
const SAMPLES: Variables = {
  ES_SECRET_ARN: `arn:aws:secretsmanager:ap-southeast-2:123456789012:secret:${"x".repeat(100)}`,
  ES_URL: `https://${"x".repeat(60)}.${"x".repeat(60)}.example`,
  REAPER_LIMITS: "deploy-time=1m",
  REAPER_RULES: '{"name": "deploy-time", "limit": "1m"}',
  REAPER_UNTAGGED_LIMIT: "1m",
  REAPER_OVERLOAD_LIMITS: "deploy-time=1m",
  REAPER_UNTAGGED_OVERLOAD_LIMIT: "1m",
  REAPER_HEAP_LIMIT: "15%",
  REAPER_MAX_WAIT: "500ms",
  ES_AWS_REGION: "ap-southeast-2",
};

const TRIAL_POLICY = { REAPER_LIMITS: "*=1m", REAPER_DRY_RUN: "true" };
const TRIAL_WARNING = `No policy is set, so this deploys a dry run of REAPER_LIMITS="${TRIAL_POLICY.REAPER_LIMITS}", which cancels nothing.`;

/** The function's variables, checked by the function's own parser. */
export function environmentFor(
  props: SearchReaperProps,
  known: { readonly clusterName: string; readonly secretArn: string | undefined },
): { variables: Variables; warnings: string[]; hasOverloadLimit: boolean; maxWaitMs: number | undefined } {
  const { limits, rules, untaggedLimit, overloadLimits, untaggedOverloadLimit, dryRun, domainArn } = props;
  const trial =
    (limits ?? rules ?? untaggedLimit ?? overloadLimits ?? untaggedOverloadLimit) === undefined && dryRun !== false;
  const variables = givenVariables({
    REAPER_LIMITS: limitsText(limits),
    REAPER_RULES: rulesText(rules),
    REAPER_UNTAGGED_LIMIT: durationText(untaggedLimit),
    REAPER_OVERLOAD_LIMITS: limitsText(overloadLimits),
    REAPER_UNTAGGED_OVERLOAD_LIMIT: durationText(untaggedOverloadLimit),
    REAPER_OVERLOAD_REPEATS: props.overloadRepeats?.toString(),
    REAPER_HEAP_LIMIT: props.heapLimit?.toString(),
    REAPER_MAX_WAIT: durationText(props.maxWait),
    // Always there, so that the console has the switch to flip.
    REAPER_DRY_RUN: String(dryRun ?? false),
    REAPER_WATCH: props.watch?.toString(),
    REAPER_MAX_CANCELS: props.maxCancels?.toString(),
    REAPER_MAX_CLIENT_DELAY: durationText(props.maxClientDelay),
    REAPER_NODES: props.nodes,
    REAPER_PROFILE: props.profile?.toString(),
    REAPER_LOG_QUERIES: props.logQueries?.toString(),
    REAPER_CLUSTER_NAME: known.clusterName,
    ES_URL: props.url,
    ES_CLOUD_ID: props.cloudId,
    ES_SECRET_ARN: known.secretArn,
    ES_AWS_SIGV4: domainArn && "true",
    ES_AWS_REGION: domainArn && Arn.split(domainArn, ArnFormat.SLASH_RESOURCE_NAME).region,
    ...(trial && TRIAL_POLICY),
  });
  const { warnings, policy, connection } = check(variables);
  const ofAddresses = addressWarnings(connection.addresses?.urls ?? [], props.vpc !== undefined);
  return {
    variables,
    warnings: [...(trial ? [TRIAL_WARNING] : []), ...warnings, ...ofAddresses],
    hasOverloadLimit: policy.overloadRules.length > 0,
    maxWaitMs: Token.isUnresolved(variables.REAPER_MAX_WAIT) ? undefined : policy.maxWaitMs,
  };
}

function limitsText(limits: SearchReaperProps["limits"]): string | undefined {
  if (typeof limits !== "object") return limits;
  return Object.entries(limits)
    .map(([caller, limit]) => `${caller}=${durationText(limit)}`)
    .join(", ");
}

function rulesText(rules: SearchReaperProps["rules"]): string | undefined {
  if (typeof rules !== "object") return rules;
  return JSON.stringify(
    rules.map((rule) => ({
      ...rule,
      limit: durationText(rule.limit),
      overloadLimit: durationText(rule.overloadLimit),
    })),
  );
}

function durationText(duration: string | Duration | undefined): string | undefined {
  if (typeof duration !== "object") return duration;
  const ms = duration.toMilliseconds();
  return ms % 1000 === 0 ? formatDuration(ms) : `${ms}ms`;
}

function check(variables: Variables): Settings {
  const resolved = Object.fromEntries(
    Object.entries(variables).map(([name, value]) => [
      name,
      Token.isUnresolved(value) ? SAMPLES[name as VariableName] : value,
    ]),
  );
  const settings = readSettings(resolved);
  refuseUnwatched(settings.policy, settings.watch, "Write REAPER_WATCH=true, or give the construct watch: true.");
  const problems: string[] = [];
  // Checked on the text as given, since a password may stand beside a host that is only known later.
  if (tidy(variables.ES_URL ?? "").includes("@")) {
    problems.push("ES_URL holds credentials, which would be readable in the template. Put them in the secret.");
  }
  const bytes = Buffer.byteLength(JSON.stringify(resolved));
  if (bytes > MAX_ENVIRONMENT_BYTES) {
    problems.push(
      `The variables take ${bytes} bytes, and Lambda allows ${MAX_ENVIRONMENT_BYTES}. Use patterns to shorten the policy.`,
    );
  }
  if (problems.length > 0) throw new SettingsError(problems);
  return settings;
}
