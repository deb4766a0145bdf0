import type { Link, Run, Settings } from "../../functions/reaper/index.js";
import {
  asError,
  ClusterError,
  type Finding,
  holdsForTag,
  isObject,
  printable,
  quote,
  ReaperError,
  readTag,
  SettingsError,
  surveyCluster,
  UNTAGGED,
} from "../../functions/reaper/index.js";
import { BAD_USAGE, type CommonOptions, DONE, type ExitStatus, FAILED, settingsFor, withCluster } from "../session.js";
import { count, paint, print, printJson, wrap } from "../terminal.js";

interface Check {
  readonly name: "settings" | "connection" | "certificate" | "login" | "list" | "get" | "cancel" | "version" | "policy";
  readonly status: "ok" | "warning" | "failed";
  readonly message: string;
}

/** No node can have this id. The cluster checks the right first, and then finds nothing to act on. */
const NO_SUCH_TASK = "search-reaper-doctor:1";
const TIMEOUT_MS = 10_000;
const COLOURS = { ok: "green", warning: "yellow", failed: "red" } as const;

export async function doctor(options: CommonOptions): Promise<ExitStatus> {
  const checks: Check[] = [];
  const settings = checkSettings(options, checks);
  if (settings) {
    const warn = (message: string, details?: object): void => {
      checks.push({ name: "connection", status: "warning", message: `${message}: ${JSON.stringify(details)}` });
    };
    await withCluster(settings, (run, link) => checkCluster(run, link, checks), { warn });
  }
  const failed = checks.filter(({ status }) => status === "failed");
  if (options.json) printJson({ ok: failed.length === 0, checks });
  else
    for (const { name, status, message } of checks)
      print(`${paint(COLOURS[status], status.padEnd(9))}${name.padEnd(13)}${wrap(message, 22)}`);
  return failed.some(({ name }) => name === "settings") ? BAD_USAGE : failed.length > 0 ? FAILED : DONE;
}

function checkSettings(options: CommonOptions, checks: Check[]): Settings | undefined {
  try {
    const settings = settingsFor(options, { policy: false });
    const { rules } = settings.policy;
    const dryRuns = rules.filter(({ dryRun }) => dryRun).length;
    checks.push(
      rules.length > 0
        ? {
            name: "settings",
            status: "ok",
            message: `${count(rules.length, "rule")}, ${dryRuns || "none"} in dry run.`,
          }
        : {
            name: "settings",
            status: "failed",
            message: 'There is no policy. Set REAPER_LIMITS="apiServer=30s, *=10m".',
          },
    );
    for (const message of settings.warnings) checks.push({ name: "settings", status: "warning", message });
    return settings;
  } catch (error) {
    if (!(error instanceof SettingsError)) throw error;
    for (const message of error.problems) checks.push({ name: "settings", status: "failed", message });
    return undefined;
  }
}

async function checkCluster(run: Run, link: Link, checks: Check[]): Promise<void> {
  const findings = await surveyCluster(run).catch(asError);
  if (findings instanceof Error && !(findings instanceof ClusterError && findings.fault === "rights")) {
    if (!(findings instanceof ReaperError)) throw findings;
    checks.push({ name: blame(findings), status: "failed", message: findings.message });
    return;
  }
  checks.push({ name: "connection", status: "ok", message: "The cluster answers." });
  const rights = {
    list: findings,
    get: await run.cluster.get(NO_SUCH_TASK, TIMEOUT_MS).catch(asError),
    cancel: await run.cluster.cancel(NO_SUCH_TASK, TIMEOUT_MS).catch(asError),
  };
  for (const name of ["list", "get", "cancel"] as const) {
    const result = rights[name];
    checks.push(
      result instanceof Error
        ? { name, status: "failed", message: result.message }
        : { name, status: "ok", message: `Has the right to ${name} tasks.` },
    );
  }
  checks.push(await checkVersion(link));
  if (!(findings instanceof Error)) checks.push(...checkPolicy(run.settings, findings));
}

function blame(error: ReaperError): Check["name"] {
  if (error instanceof SettingsError) return "settings";
  return error instanceof ClusterError && (error.fault === "certificate" || error.fault === "login")
    ? error.fault
    : "connection";
}

async function checkVersion(link: Link): Promise<Check> {
  const call = {
    method: "GET",
    path: "/_nodes",
    query: { filter_path: "nodes.*.version" },
    timeoutMs: TIMEOUT_MS,
  } as const;
  const body = await link.request(call, (answer) => answer.body).catch(() => undefined);
  const nodes = isObject(body) && isObject(body.nodes) ? Object.values(body.nodes).filter(isObject) : [];
  const versions = [...new Set(nodes.map(({ version }) => printable(String(version), 20)))];
  if (versions.length === 0) {
    return { name: "version", status: "ok", message: "Not shown to this login. The reaper does not need to know it." };
  }
  const found = `${versions.join(" and ")}, on ${count(nodes.length, "node")}.`;
  if (!versions.some((version) => /^(?:[56]\.|7\.[0-2]\.)/.test(version)))
    return { name: "version", status: "ok", message: found };
  return {
    name: "version",
    status: "warning",
    message: `${found} Turn on search.low_level_cancellation, or cancelled searches will run on.`,
  };
}

function checkPolicy({ policy }: Settings, findings: readonly Finding[]): Check[] {
  if (findings.length === 0) {
    return [
      {
        name: "policy",
        status: "warning",
        message: "No search is running to try the rules on. Run this again under load.",
      },
    ];
  }
  const tags = findings.map(({ verdict }) => readTag(verdict.search.top.opaqueId));
  const callers = [...new Set(tags.map((tag) => (tag ? quote(tag.caller) : UNTAGGED)))];
  const seen = callers.slice(0, 10).join(", ") + (callers.length > 10 ? ` and ${callers.length - 10} more` : "");
  return [
    { name: "policy", status: "ok", message: `${count(findings.length, "search", "searches")} running, from ${seen}.` },
    ...policy.rules
      .filter((rule) => !tags.some((tag) => holdsForTag(rule, tag)))
      .map(
        (rule): Check => ({
          name: "policy",
          status: "warning",
          message: `Rule ${quote(rule.name)} matches none of the callers seen. Check its spelling, unless its caller is idle.`,
        }),
      ),
  ];
}
