import { setFlagsFromString } from "node:v8";
import type { Command } from "commander";
import {
  type Culprit,
  count,
  culpritText,
  Digest,
  exportsCutText,
  type Incident,
  incidentText,
  matchesAny,
  type Pattern,
} from "../../functions/reaper/index.js";
import { callerPattern, fingerprints, moment } from "../arguments.js";
import { examples, type Finish } from "../definition.js";
import { readLog, STANDARD_INPUT } from "../report/read-log.js";
import { DONE, type ExitStatus, UsageError, warnOnTerminal } from "../session.js";
import { countSearches, paint, print, printJson } from "../terminal.js";

interface ReportOptions {
  readonly caller?: readonly Pattern[];
  readonly opaqueId?: readonly Pattern[];
  readonly fingerprint?: readonly string[];
  readonly since?: number;
  readonly until?: number;
  readonly json?: boolean;
}

const MAX_SHOWN = 10;
const MAX_INCIDENTS = 20;
const EXAMPLE = "aws logs tail LOG_GROUP --since 1h | search-reaper report";

export function defineReport(main: Command, finish: Finish): void {
  const patterns = (text: string, earlier: Pattern[] = []): Pattern[] => [...earlier, callerPattern(text, undefined)];
  main
    .command("report")
    .description("rank the callers and queries in a log's audit lines")
    .argument("[file...]", "saved logs; with none, standard input")
    .option("--caller <pattern>", "only this caller's searches", patterns)
    .option("--opaque-id <pattern>", "only those whose whole header matches", patterns)
    .option("--fingerprint <hash>", "only those of this shape", fingerprints)
    .option("--since <time>", "such as 2026-01-31T03:00Z, or 2h for two hours ago", moment)
    .option("--until <time>", "the same for the end", moment)
    .addHelpText(
      "after",
      `${examples("report reaper.log --since 12h", "report export.csv --caller 'reports-*'")}\n  ${EXAMPLE}`,
    )
    .action(async (files, _, command) => finish(await report(files, command.optsWithGlobals())));
}

async function report(files: readonly string[], options: ReportOptions): Promise<ExitStatus> {
  if (files.length === 0 && process.stdin.isTTY) throw new UsageError(`Name a file, or pipe a log in: ${EXAMPLE}`);
  const { since = Number.NEGATIVE_INFINITY, until = Number.POSITIVE_INFINITY } = options;
  if (since >= until) throw new UsageError("--since must be earlier than --until.");
  let timeless = 0;
  const isInTime = (time: number | undefined): boolean => {
    if (time !== undefined) return since <= time && time < until;
    timeless += 1;
    return false;
  };
  // Nearly all that is read is garbage at once. Node 24 would grow its young generation by 100 MB for it, and gain nothing.
  setFlagsFromString("--semi-space-growth-factor=1");
  const digest = new Digest(
    ({ caller, opaqueId, fingerprint = "" }) =>
      (!options.fingerprint || options.fingerprint.includes(fingerprint)) &&
      (!options.caller || matchesAny(options.caller, caller)) &&
      // Earlier releases wrote no header, but a plain one is the caller.
      (!options.opaqueId || matchesAny(options.opaqueId, opaqueId ?? caller)),
    (options.since ?? options.until) === undefined ? undefined : isInTime,
  );
  let lines = 0;
  for (const path of new Set(files.length > 0 ? files : [STANDARD_INPUT]))
    lines += await readLog(path, digest, warnOnTerminal);
  if (timeless > 0) warnOnTerminal(`--since and --until leave out ${count(timeless, "audit line")} with no time.`);

  const { culprits, incidents } = digest;
  if (options.json) printJson({ lines, culprits, incidents });
  else print([...incidentsText(incidents), reportText(culprits, lines)].join("\n\n"));
  return DONE;
}

function incidentsText(incidents: readonly Incident[]): string[] {
  // Of a lone incident with no warning, the culprits say all that there is.
  if (incidents.length === 1 && incidents[0]?.warnings.length === 0) return [];
  const texts = incidents.map((incident, at) =>
    titled(`Incident ${at + 1}:`, incidentText(incident), incident, incidents),
  );
  const earlier = incidents.length - MAX_INCIDENTS;
  const note = `Not shown: ${count(earlier, "earlier incident")}. --json lists them.`;
  return earlier > 0 ? [note, ...texts.slice(earlier)] : texts;
}

type OnCluster = Pick<Culprit, "cluster">;

/** The cluster is named only where `all` has several. */
function titled(title: string, text: string, { cluster }: OnCluster, all: readonly OnCluster[]): string {
  const [heading, ...rows] = text.split("\n");
  const where = cluster && all.some((other) => other.cluster && other.cluster !== cluster) ? `, on ${cluster}` : "";
  return [paint("bold", `${title} ${heading}${where}`), ...rows].join("\n");
}

/** No line is wrapped, so that a rule can be copied whole. */
function reportText(culprits: readonly Culprit[], lines: number): string {
  if (culprits.length === 0)
    return lines === 0 ? "No audit line was found." : `Of ${count(lines, "audit line")}, none matches.`;
  const searchesOf = (some: readonly Culprit[]): string =>
    countSearches(some.reduce((sum, { searches }) => sum + searches, 0));
  const shown = culprits
    .slice(0, MAX_SHOWN)
    .map((culprit, at) => titled(`#${at + 1}`, culpritText(culprit), culprit, culprits));
  const rest = culprits.slice(MAX_SHOWN);
  const ending = [
    `${searchesOf(culprits)}, from ${count(lines, "audit line")}.`,
    rest.length > 0 && `Not shown: ${rest.length} more, with ${searchesOf(rest)}. --json lists them all.`,
    exportsCutText(culprits),
    culprits.some(({ rule, mayBeVictim }) => rule && !mayBeVictim) &&
      "A rule goes first in REAPER_RULES. Set its limit as you need, and try it with: search-reaper reap --watch --dry-run",
  ];
  return [...shown, ending.filter(Boolean).join("\n")].join("\n\n");
}
