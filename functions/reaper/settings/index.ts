import * as z from "zod";
import { SettingsError } from "../errors.js";
import { policyAt } from "../rules/expiry.js";
import type { Policy, Rule } from "../rules/rules.js";
import { quote } from "../text.js";
import type { Addresses } from "./address.js";
import { maxResponseBytes } from "./lambda.js";
import { type Login, type LoginFile, readLoginVariables } from "./login.js";
import { POLICY_VARIABLES, readPolicy } from "./policy.js";
import { usualProxyVariable } from "./route.js";
import { type Environment, nearest, type Refuse, tidy } from "./typed.js";
import { DEFAULT_CLUSTER_NAME, VARIABLE_NAMES, VARIABLES, type VariableName } from "./variables.js";

export { lostNevers, type Source } from "./dropped-nevers.js";

export interface Settings {
  /** `REAPER_DRY_RUN` is folded into each of its rules. Those that had expired when it was read are left out. */
  readonly policy: Policy;
  /** Also when all of them are `never`, and `policy` has none. They still spare a search from the `cancel` command. */
  readonly allOverloadRules: readonly Rule[];
  readonly dryRun: boolean;
  readonly maxCancels: number;
  readonly nodes: string | undefined;
  readonly watch: boolean;
  readonly profile: boolean;
  readonly logQueries: boolean;
  readonly clusterName: string;
  readonly connection: ConnectionSettings;
  /** Legal, but perhaps not what was meant. */
  readonly warnings: readonly string[];
}

export interface ConnectionSettings {
  readonly addresses: Addresses | undefined;
  readonly secretArn: string | undefined;
  readonly secretFile?: string | undefined;
  readonly login: Login | undefined;
  readonly loginFile?: LoginFile | undefined;
  readonly caFile: string | undefined;
  /** The cluster's own name, where the address is a tunnel's. */
  readonly serverName?: string | undefined;
  /** May hold a password. */
  readonly proxy?: string | undefined;
  readonly usualProxyVariable?: string | undefined;
  readonly sigv4: boolean;
  readonly awsRegion: string | undefined;
  readonly maxResponseBytes: number;
}

/** Some commands can do without a policy, and some without a cluster. Whatever is set is still checked. */
export interface Needs {
  readonly policy?: boolean;
  readonly cluster?: boolean;
}

type Given = Partial<Record<VariableName, string>>;

const SCHEMA = z.object(VARIABLES);

/** Throws a `SettingsError` that lists every problem. */
export function readSettings(env: Environment, { policy = true, cluster = true }: Needs = {}): Settings {
  const problems: string[] = [];
  const refuse: Refuse = (problem) => void problems.push(problem);
  const given = givenVariables(env);

  refuseUnknownNames(env, refuse);
  // Compiling the schema would cost a cold start more than it saves on one parse a minute.
  const { data, error } = SCHEMA.safeParse(given, { jitless: true });
  for (const { path, message } of error?.issues ?? []) refuse(`${String(path[0])}: ${message}`);
  const { login, loginFile } = readLoginVariables(given, refuse);

  const read = data && readPolicy(data, refuse);
  const hasPolicy = read
    ? read.policy.rules.length + read.policy.overloadRules.length > 0
    : POLICY_VARIABLES.some((name) => given[name]);
  if (policy && !hasPolicy) refuse('REAPER_LIMITS: there is no policy. Write REAPER_LIMITS="apiServer=30s, *=10m".');
  if (cluster && !given.ES_URL && !given.ES_CLOUD_ID && !given.ES_SECRET_ARN && !given.ES_SECRET_FILE) {
    refuse(
      "ES_URL: there is no cluster. Write ES_URL=https://search.example.com:9200, or set ES_SECRET_ARN. Settings are read from .env, or from the file that --settings names.",
    );
  }
  if (given.ES_URL && given.ES_CLOUD_ID) refuse("ES_URL and ES_CLOUD_ID both name the cluster. Keep one.");
  if (given.ES_SECRET_ARN && given.ES_SECRET_FILE)
    refuse("ES_SECRET_ARN and ES_SECRET_FILE both name the secret. Keep one.");

  if (!data || !read || problems.length > 0) throw new SettingsError(problems);
  const { policy: inForce, expired } = policyAt(read.policy, Date.now());
  const mentions = expired.map(({ name }) => `Rule ${quote(name)} has expired, and no longer applies. Delete it.`);
  return {
    policy: inForce,
    allOverloadRules: read.allOverloadRules,
    warnings: [...read.warnings, ...mentions],
    dryRun: data.REAPER_DRY_RUN,
    maxCancels: data.REAPER_MAX_CANCELS,
    nodes: data.REAPER_NODES,
    watch: data.REAPER_WATCH,
    profile: data.REAPER_PROFILE,
    logQueries: data.REAPER_LOG_QUERIES,
    clusterName: data.REAPER_CLUSTER_NAME,
    connection: {
      addresses: data.ES_URL ?? data.ES_CLOUD_ID,
      secretArn: data.ES_SECRET_ARN,
      secretFile: data.ES_SECRET_FILE,
      login,
      loginFile,
      caFile: data.ES_CA_FILE,
      serverName: data.ES_TLS_SERVER_NAME,
      proxy: data.REAPER_PROXY_URL,
      usualProxyVariable: usualProxyVariable(env),
      sigv4: data.ES_AWS_SIGV4,
      awsRegion: data.ES_AWS_REGION || env.AWS_REGION || env.AWS_DEFAULT_REGION,
      maxResponseBytes: maxResponseBytes(env),
    },
  };
}

/** Read on its own, so that a pass with bad settings still reports to the right alarms. */
export function readClusterName(env: Environment): string {
  return VARIABLES.REAPER_CLUSTER_NAME.safeParse(givenVariables(env).REAPER_CLUSTER_NAME).data ?? DEFAULT_CLUSTER_NAME;
}

/** The reaper's variables that have a value. A blank one is unset. */
export function givenVariables(env: Environment): Given {
  return Object.fromEntries(VARIABLE_NAMES.filter((name) => tidy(env[name] ?? "")).map((name) => [name, env[name]]));
}

/** A misspelt `REAPER_DRY_RUN` must not cancel for real, wherever in the name the slip is. */
function refuseUnknownNames(env: Environment, refuse: Refuse): void {
  const known: readonly string[] = VARIABLE_NAMES;
  const ours = known.filter((name) => name.startsWith("REAPER_"));
  for (const [name, value] of Object.entries(env)) {
    if (known.includes(name) || !value?.trim()) continue;
    const guess = nearest(name, ours);
    if (/^reaper_/i.test(name) || guess.edits <= 2)
      refuse(`${quote(name)} is not a setting. Did you mean ${guess.name}?`);
  }
}
