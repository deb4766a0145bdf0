import * as z from "zod";
import {
  type Environment,
  givenVariables,
  nearest,
  quote,
  type Reader,
  readCount,
  readSettings,
  readSwitch,
  type Settings,
  SettingsError,
  tidy,
  typed,
} from "../functions/reaper/index.js";
import { mustBeIn, regionToDeployTo } from "./regions.js";

export const DEFAULT_STACK_NAME = "SearchReaper";

const like =
  (shape: RegExp, example: string): Reader<string> =>
  (text, refuse) =>
    shape.test(text) ? text : refuse(`${quote(text)} is not like ${example}.`);

const listOf =
  (reader: Reader<string>): Reader<string[]> =>
  (text, refuse) => {
    const items = text
      .split(/[,;\s]/)
      .map(tidy)
      .filter(Boolean);
    return items.length > 0
      ? items.flatMap((item) => reader(item, refuse) ?? [])
      : refuse(`${quote(text)} holds no id.`);
  };

const arn = (service: string, resource: string, example: string): z.ZodType<string | undefined> =>
  typed(
    like(
      new RegExp(`^arn:[\\w-]+:${service}:[\\w-]+:\\d{12}:${resource}$`),
      `arn:aws:${service}:us-east-1:123456789012:${example}`,
    ),
  ).optional();

const KEY_ARN = arn("kms", "key/[\\w-]+", "key/1234abcd-12ab");
const TOPIC_ARN = arn("sns", "[\\w-]+", "oncall");
const EMAIL = typed(like(/^[^\s@,;]+@[^\s@,;]+$/, "oncall@example.com")).optional();

/** The likeliest wrong value is the webhook's own URL, so the problem does not quote it. */
const readWebhookSecretArn: Reader<string> = (text, refuse) =>
  /^arn:[\w-]+:secretsmanager:[\w-]+:\d{12}:secret:[\w/+=.@-]+-[A-Za-z0-9]{6}$/.test(text)
    ? text
    : refuse(
        "is not a secret's complete ARN. Put the webhook's URL in a secret, and write arn:aws:secretsmanager:us-east-1:123456789012:secret:slack-AbCdEf.",
      );

const SCHEMA = z.object({
  DEPLOY_STACK_NAME: typed(like(/^[A-Za-z][A-Za-z0-9-]{0,127}$/, "SearchReaper-logs")).default(DEFAULT_STACK_NAME),
  DEPLOY_ALARM_EMAIL: EMAIL,
  DEPLOY_ALARM_TOPIC_ARN: TOPIC_ARN,
  DEPLOY_NOTICE_EMAIL: EMAIL,
  DEPLOY_NOTICE_TOPIC_ARN: TOPIC_ARN,
  DEPLOY_NOTICE_TOPIC_KEY_ARN: KEY_ARN,
  DEPLOY_NOTICE_WEBHOOK_SECRET_ARN: typed(readWebhookSecretArn).optional(),
  DEPLOY_NOTICE_WEBHOOK_KEY_ARN: KEY_ARN,
  DEPLOY_CANCEL_ALARM_THRESHOLD: typed(readCount).optional(),
  DEPLOY_DASHBOARD: typed(readSwitch).optional(),
  DEPLOY_RESERVED_CONCURRENCY: typed(readCount).optional(),
  DEPLOY_VPC_ID: typed(like(/^vpc-\w+$/, "vpc-0123456789abcdef0")).optional(),
  DEPLOY_SUBNET_IDS: typed(listOf(like(/^subnet-\w+$/, "subnet-0123456789abcdef0"))).optional(),
  DEPLOY_SECURITY_GROUP_IDS: typed(listOf(like(/^sg-\w+$/, "sg-0123456789abcdef0"))).optional(),
  DEPLOY_DOMAIN_ARN: arn("es", "domain/[a-z0-9-]+", "domain/logs"),
  DEPLOY_SECRET_KEY_ARN: KEY_ARN,
  DEPLOY_ENCRYPTION_KEY_ARN: KEY_ARN,
  DEPLOY_ENABLED: typed(readSwitch).optional(),
  DEPLOY_MEMORY_SIZE: typed(like(/^\d{1,5}$/, "512, a number of MB"))
    .transform(Number)
    .optional(),
  // Not DEPLOY_ROLE_ARN, which many pipelines already set to the role that deploys.
  DEPLOY_FUNCTION_ROLE_ARN: typed(
    like(/^arn:[\w-]+:iam::\d{12}:role\/[\w+=,.@/-]+$/, "arn:aws:iam::123456789012:role/reaper"),
  ).optional(),
  DEPLOY_LOG_GROUP_NAME: typed(like(/^[\w./#-]{1,512}$/, "/platform/search-reaper")).optional(),
  DEPLOY_LOG_GROUP_KEY_ARN: KEY_ARN,
});

const DEPLOY_NAMES: readonly string[] = Object.keys(SCHEMA.shape);

/** What cannot be used from another region. */
const REGIONAL = ["DEPLOY_ALARM_TOPIC_ARN", "DEPLOY_ENCRYPTION_KEY_ARN", "DEPLOY_LOG_GROUP_KEY_ARN"] as const;

export interface DeploySettings {
  readonly deploy: z.infer<typeof SCHEMA>;
  readonly settings: Settings;
  /** The function's variables, as they were typed. */
  readonly given: ReturnType<typeof givenVariables>;
}

/** Throws a `SettingsError` with every problem in the function's variables and in `DEPLOY_*`. */
export function readDeploySettings(env: Environment): DeploySettings {
  const problems: string[] = [];
  const set = Object.fromEntries(Object.entries(env).filter(([, value]) => tidy(value ?? "")));
  let settings: Settings | undefined;
  try {
    settings = readSettings(env, { policy: false, cluster: false });
  } catch (error) {
    if (!(error instanceof SettingsError)) throw error;
    problems.push(...error.problems);
  }
  const { data: deploy, error } = SCHEMA.safeParse(set);
  for (const { path, message } of error?.issues ?? []) problems.push(`${String(path[0])}: ${message}`);

  // Other tools use the prefix too, as in DEPLOY_ENV, so only a near miss is refused.
  for (const name of Object.keys(set).filter((candidate) => !DEPLOY_NAMES.includes(candidate))) {
    const guess = nearest(name, DEPLOY_NAMES);
    if (guess.edits <= 2) problems.push(`${quote(name)} is not a setting. Did you mean ${guess.name}?`);
    else if (/^DEPLOY_NOTICES?_(?:WEBHOOK|TOPIC)/i.test(name))
      problems.push(
        `${quote(name)} is not a setting. Did you mean DEPLOY_NOTICE_${/TOPIC/i.test(name) ? "TOPIC" : "WEBHOOK_SECRET"}_ARN?`,
      );
  }
  const needs = (name: string, other: string, applies: unknown = set[name]): void => {
    if (applies && !set[other]) problems.push(`${name} needs ${other} as well.`);
  };
  needs("DEPLOY_VPC_ID", "DEPLOY_SUBNET_IDS");
  needs("DEPLOY_SUBNET_IDS", "DEPLOY_VPC_ID");
  needs("DEPLOY_SECURITY_GROUP_IDS", "DEPLOY_VPC_ID");
  needs("DEPLOY_SECRET_KEY_ARN", "ES_SECRET_ARN");
  needs("DEPLOY_LOG_GROUP_KEY_ARN", "DEPLOY_LOG_GROUP_NAME");
  needs("DEPLOY_NOTICE_TOPIC_KEY_ARN", "DEPLOY_NOTICE_TOPIC_ARN");
  needs("DEPLOY_NOTICE_WEBHOOK_KEY_ARN", "DEPLOY_NOTICE_WEBHOOK_SECRET_ARN");
  needs("ES_AWS_SIGV4", "DEPLOY_DOMAIN_ARN", settings?.connection.sigv4 ?? false);
  if (set.DEPLOY_DOMAIN_ARN && set.ES_AWS_SIGV4 && settings?.connection.sigv4 === false) {
    problems.push("DEPLOY_DOMAIN_ARN turns signing on, and ES_AWS_SIGV4 turns it off. Keep one.");
  }
  const domainRegion = deploy?.DEPLOY_DOMAIN_ARN?.split(":")[3];
  if (settings && domainRegion && set.ES_AWS_REGION && settings.connection.awsRegion !== domainRegion) {
    problems.push(`DEPLOY_DOMAIN_ARN is in ${domainRegion}, and ES_AWS_REGION names another region. Keep one.`);
  }
  for (const name of REGIONAL) problems.push(...mustBeIn(regionToDeployTo(env), name, deploy?.[name]?.split(":")[3]));

  if (!settings || !deploy || problems.length > 0) throw new SettingsError(problems);
  return { deploy, settings, given: givenVariables(env) };
}
