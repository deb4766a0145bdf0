import { count, culpritText, exportsCutText, type JsonObject } from "../reaper/index.js";
import { ALARMS, STORM } from "./alarms.js";
import { type Cancels, type Evidence, MAX_CULPRITS } from "./evidence.js";
import { reasonFor } from "./failures.js";
import { type AlarmStates, type Change, otherAlarms } from "./incident.js";
import { type Notice, withoutLinks } from "./render.js";
import { QUIET_MINUTES } from "./timing.js";

const MAX_PROBLEMS = 3;
const MAX_ERROR_LINES = 10;
/** The fields that every line of the log has. */
const USUAL_FIELDS = [
  "level",
  "message",
  "timestamp",
  "service",
  "sampling_rate",
  "xray_trace_id",
  "cluster",
  "requestId",
];

export interface Facts extends Pick<Notice, "cluster" | "links"> {
  readonly change: Change;
  readonly states: AlarmStates;
  /** Why `states` is empty. */
  readonly statesError: string | undefined;
  readonly stormCancels: Cancels;
  readonly evidence: Evidence;
}

export function compose(facts: Facts): Notice {
  const { cluster, links, change, states, statesError, evidence } = facts;
  const { rang, recovered, next } = ALARMS[change.id];
  const { ringing, recovered: untold } = otherAlarms(change, states);
  // A reaper that is blind cancels nothing either, which must not read as the end of the storm.
  const isBlind = change.id === STORM && !change.isRinging && ringing.includes("NoSuccessfulPass");
  const summary = [
    ...whatHappened(facts),
    exportsCutText(evidence.culprits),
    isBlind && "But the reaper's passes are failing, so the overload may be going on unseen.",
    ringing.length > 0 && `${change.isRinging ? "Also" : "Still"} ringing: ${ringing.join(", ")}.`,
    untold.length > 0 && `Became OK meanwhile: ${untold.join(", ")}.`,
    statesError && `The other alarms could not be read: ${statesError}.`,
    gapIn(facts),
  ];
  return {
    cluster,
    title: change.isRinging ? rang : isBlind ? "No longer cancelling, because passes are failing" : recovered,
    summary: summary.filter((sentence) => typeof sentence === "string"),
    quoted: quote(evidence, change),
    next: change.isRinging ? next : undefined,
    links,
  };
}

function whatHappened({ change: { id, isRinging, at, rangAt }, stormCancels }: Facts): string[] {
  if (id !== STORM)
    return [isRinging ? `${id} began to ring at ${inUtc(at)}.` : `${id} rang from ${inUtc(rangAt)} to ${inUtc(at)}.`];
  const { count: amount, isWhole } = stormCancels;
  const searches = amount > 0 ? `${isWhole ? "" : "at least "}${count(amount, "search", "searches")}` : "searches";
  return isRinging
    ? [
        `By ${inUtc(at)}, the reaper had cancelled ${searches} to end an overload.`,
        `Another notice comes when it has cancelled none for ${QUIET_MINUTES} minutes.`,
      ]
    : [
        `By ${inUtc(at)}, the reaper had cancelled no search for overload in ${QUIET_MINUTES} minutes.`,
        ...(amount > 0 ? [`In the storm that rang at ${inUtc(rangAt)}, it cancelled ${searches} in all.`] : []),
      ];
}

/** What the notice lacks, so that a short one is not taken for the whole. */
function gapIn({ evidence: { searches, problems, wasSought } }: Facts): string | undefined {
  const error = searches.error ?? problems.error;
  const isEmpty = searches.lines.length + problems.lines.length === 0;
  if (error) return `${isEmpty ? "The" : "Part of the"} log could not be read: ${reasonFor(error)}.`;
  if (isEmpty && wasSought) return "No line about this was found in the log, though lines can arrive late.";
  return searches.isWhole ? undefined : `Only ${count(searches.lines.length, "audit line")} of a longer log were read.`;
}

/** The worst culprit and the problems come before the lesser culprits, for which a channel may have no room. */
function quote({ culprits, searches, problems }: Evidence, { isRinging }: Change): string[] {
  const [worst, ...lesser] = culprits.slice(0, MAX_CULPRITS).map((culprit) => withoutLinks(culpritText(culprit)));
  const unshown = culprits.length - MAX_CULPRITS;
  const paragraphs = [
    worst,
    isRinging && stillRunning(searches.lines),
    ...latestOfEach(problems.lines).map(problemText),
    ...lesser,
    unshown > 0 && `And ${count(unshown, "lesser culprit")}, which search-reaper report lists.`,
  ].filter(Boolean);
  return paragraphs.length > 0 ? paragraphs.join("\n\n").split("\n") : [];
}

function stillRunning(lines: readonly JsonObject[]): string | undefined {
  const line = lines.findLast(({ error, nodes }) => error ?? nodes);
  if (!line) return undefined;
  const { taskId, outcome, nodes, error } = line;
  return `The latest that did not stop: ${withoutLinks(JSON.stringify({ taskId, outcome, nodes, error }))}`;
}

/** Errors first. */
function latestOfEach(lines: readonly JsonObject[]): JsonObject[] {
  const latest = [...new Map(lines.map((line) => [line.message, line])).values()];
  return latest.sort((a, b) => Number(b.level === "ERROR") - Number(a.level === "ERROR")).slice(0, MAX_PROBLEMS);
}

function problemText({ error, ...line }: JsonObject): string {
  const details = Object.entries(line).filter(([field]) => !USUAL_FIELDS.includes(field));
  const rows = [
    // An error comes from the settings or the cluster and not from a caller, and the address in it is of use as it is.
    ...(typeof error === "string" ? error.split("\n", MAX_ERROR_LINES) : []),
    ...details.map(([field, value]) => withoutLinks(`${field}: ${JSON.stringify(value)}`)),
  ];
  return [`${line.message} (${String(line.timestamp).replace(/\.\d+Z$/, "Z")})`, ...rows.map((row) => `  ${row}`)].join(
    "\n",
  );
}

function inUtc(ms: number): string {
  return `${new Date(ms).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}
