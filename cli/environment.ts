import {
  type Environment,
  givenVariables,
  lostNevers,
  POLICY_VARIABLES,
  parseEnvFile,
  printable,
  readSettings,
  type Settings,
  type Source,
  saysDryRun,
  withEnvFile,
} from "../functions/reaper/index.js";

/** The global flags. */
export interface CommonOptions {
  readonly url?: string;
  readonly limits?: string;
  readonly overloadLimits?: string;
  readonly maxWait?: string;
  readonly settings?: string;
  readonly json?: boolean;
}

type SettingsFile = Source & { readonly warnings: readonly string[]; readonly isSwitchedOff?: boolean };

/** By path. Each is read once, since `--settings` may name a pipe. */
const files = new Map<string | undefined, SettingsFile>();

function fileOf({ settings: path }: CommonOptions): SettingsFile {
  const file = files.get(path) ?? readFile(path);
  files.set(path, file);
  return file;
}

function readFile(path: string | undefined): SettingsFile {
  const warnings: string[] = [];
  const variables = withEnvFile({}, path, (message) => void warnings.push(message));
  return { name: nameOf(path), variables, warnings };
}

/** Has the service's settings file count as holding this text from now on. Throws if that cannot be read. */
export function takeFileText({ settings: path }: CommonOptions, text: string): void {
  const [warnings, name] = [[] as string[], nameOf(path)];
  const variables = parseEnvFile(text, name, (message) => void warnings.push(message));
  files.set(path, { name, variables, warnings, isSwitchedOff: saysDryRun(text) });
}

function nameOf(path: string | undefined): string {
  return path === undefined ? ".env" : `"${printable(path)}"`;
}

/** The variables of the settings file that a flag or the shell gives another value. */
export function overriddenIn(options: CommonOptions): string[] {
  const inForce = environmentFor(options);
  return Object.entries(givenVariables(fileOf(options).variables)).flatMap(([name, value]) =>
    inForce[name] === value ? [] : name,
  );
}

function shell(): Source {
  return {
    name: "the shell",
    variables: Object.fromEntries(Object.entries(process.env).filter(([, value]) => value?.trim())),
  };
}

function policyFlags({ limits, overloadLimits }: CommonOptions): Source[] {
  return [
    ...(limits ? [{ name: "--limits", variables: { REAPER_LIMITS: limits } }] : []),
    ...(overloadLimits ? [{ name: "--overload-limits", variables: { REAPER_OVERLOAD_LIMITS: overloadLimits } }] : []),
  ];
}

/** The last one that sets a variable wins. */
function sourcesOf(options: CommonOptions): Source[] {
  const url = { name: "--url", variables: options.url ? { ES_URL: options.url, ES_CLOUD_ID: "" } : {} };
  const maxWait = { name: "--max-wait", variables: options.maxWait ? { REAPER_MAX_WAIT: options.maxWait } : {} };
  const file = fileOf(options);
  const offSwitch = { ...file, variables: file.isSwitchedOff ? { REAPER_DRY_RUN: file.variables.REAPER_DRY_RUN } : {} };
  return [file, shell(), url, maxWait, ...policyFlags(options), offSwitch];
}

/** Flags, over the shell's variables, over the settings file. */
export function environmentFor(options: CommonOptions): Environment {
  return Object.fromEntries(sourcesOf(options).flatMap(({ variables }) => Object.entries(variables)));
}

/** What was written in one place and is undone in another, which every command says before it acts. */
export function lostSettings(options: CommonOptions): string[] {
  return [...fileOf(options).warnings, ...lostNevers(sourcesOf(options)), ...lostToShell(options)];
}

/** Whoever names one cluster's file may have forgotten another cluster's variables in the shell. */
function lostToShell(options: CommonOptions): string[] {
  if (options.settings === undefined) return [];
  const [file, inForce] = [fileOf(options), environmentFor(options)];
  const lost = overriddenIn(options).filter((name) => inForce[name] === process.env[name]);
  return lost.length > 0 ? [`The shell's variables come before those of ${file.name}: ${lost.join(", ")}.`] : [];
}

/** A flag with limits looks like the whole policy, and is not. */
export function besideFlags(options: CommonOptions): string[] {
  const flags = policyFlags(options);
  if (flags.length === 0) return [];
  const env = environmentFor(options);
  const replaced = flags.flatMap(({ variables }) => Object.keys(variables));
  const others = POLICY_VARIABLES.filter((name) => !replaced.includes(name))
    .filter((name) => hasPolicy(readSettings({ [name]: env[name] }, { policy: false, cluster: false })))
    .map((name) => `${name} (from ${(shell().variables[name] ? shell() : fileOf(options)).name})`);
  if (others.length === 0) return [];
  const subject = `${flags.map(({ name }) => name).join(" and ")} ${flags.length > 1 ? "replace" : "replaces"}`;
  return [
    `${subject} only ${replaced.join(" and ")}. Also in force: ${others.join(", ")}. To stop one caller and no other, use: search-reaper cancel --caller`,
  ];
}

export function hasPolicy({ policy }: Settings): boolean {
  return policy.rules.length + policy.overloadRules.length > 0;
}
