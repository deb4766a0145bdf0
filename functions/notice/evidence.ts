import {
  AUDIT_MESSAGE,
  type Culprit,
  Digest,
  isOverloadWarning,
  type JsonObject,
  type MetricName,
} from "../reaper/index.js";
import { ALARMS, type AlarmId, STORM } from "./alarms.js";
import type { Change } from "./incident.js";
import { type Condition, type Found, findLines, type ReadPage } from "./log.js";
import { INVOCATION_MS, LATE_LINES_MS, LOOK_BACK_MS } from "./timing.js";

export const MAX_CULPRITS = 3;
const NOTHING: Found = { lines: [], isWhole: true };

/** One reaper's log. Its group may be shared with others. */
export interface ReaperLog {
  readonly cluster: string;
  readonly readPage: ReadPage;
  readonly sleep: (ms: number) => Promise<void>;
}

/** What the log says about an alarm. */
export interface Evidence {
  /** The audit lines that concern it, and their digest. */
  readonly searches: Found;
  readonly culprits: readonly Culprit[];
  /** The warnings and errors that concern it. */
  readonly problems: Found;
  /** False for a recovery that needs no explaining. */
  readonly wasSought: boolean;
}

export interface Cancels {
  readonly count: number;
  readonly isWhole: boolean;
}

/** Counted from the metrics, one line a minute, so it is whole also when the audit lines are too many to read. */
export async function countCancels(log: ReaperLog, { rangAt }: Change, metric: MetricName): Promise<Cancels> {
  const conditions: Condition[] = [
    { field: "Cluster", oneOf: [log.cluster] },
    { field: metric, is: "positive" },
  ];
  const { lines, isWhole } = await findLines(log.readPage, conditions, rangAt - LOOK_BACK_MS);
  // Each rule's share of the cancels is logged again, in a line of its own.
  const totals = lines.filter((line) => line.Rule === undefined);
  return { count: totals.reduce((sum, line) => sum + Number(line[metric]), 0), isWhole };
}

export async function gatherEvidence(log: ReaperLog, { id, isRinging, rangAt }: Change): Promise<Evidence> {
  if (!isRinging && id !== STORM) return { searches: NOTHING, culprits: [], problems: NOTHING, wasSought: false };
  const since = rangAt - LOOK_BACK_MS;
  const read = (): Promise<[Found, Found]> =>
    Promise.all([findSearches(log, id, since), isRinging ? findProblems(log, id, since) : NOTHING]);
  let [searches, problems] = await read();
  if (searches.lines.length === 0 && (id === STORM || problems.lines.length === 0)) {
    await log.sleep(LATE_LINES_MS);
    [searches, problems] = await read();
  }
  return { searches, problems, culprits: await culpritsWithShapes(log, searches.lines, since), wasSought: true };
}

function find({ cluster, readPage }: ReaperLog, since: number, ...conditions: Condition[]): Promise<Found> {
  return findLines(readPage, [{ field: "cluster", oneOf: [cluster] }, ...conditions], since);
}

async function findSearches(log: ReaperLog, id: AlarmId, since: number): Promise<Found> {
  const { searches } = ALARMS[id];
  return searches ? find(log, since, { field: "message", oneOf: [AUDIT_MESSAGE] }, searches) : NOTHING;
}

async function findProblems(log: ReaperLog, id: AlarmId, since: number): Promise<Found> {
  const { problems, isOfOverload } = ALARMS[id];
  if (!problems) return NOTHING;
  const found = await find(log, since, { field: "level", oneOf: ["WARN", "ERROR"] });
  const explains = (line: JsonObject): boolean =>
    problems.test(String(line.message)) || (!!isOfOverload && isOverloadWarning(line));
  return { ...found, lines: found.lines.filter(explains) };
}

/** The one line that has a shape may be too old to have been read, or may have another cause or outcome. */
async function culpritsWithShapes(log: ReaperLog, lines: readonly JsonObject[], since: number): Promise<Culprit[]> {
  const culprits = digestOf(lines);
  const oneOf = culprits.slice(0, MAX_CULPRITS).flatMap(({ shape, fingerprint }) => (shape ? [] : (fingerprint ?? [])));
  if (oneOf.length === 0) return culprits;
  const found = await find(log, since - INVOCATION_MS, { field: "fingerprint", oneOf }, { field: "shape", is: "text" });
  const shapes = new Map(found.lines.map(({ fingerprint, shape }) => [fingerprint, shape]));
  return digestOf(lines.map((line) => ({ shape: shapes.get(line.fingerprint), ...line })));
}

function digestOf(lines: readonly JsonObject[]): Culprit[] {
  const digest = new Digest();
  for (const line of lines) digest.add(line);
  return digest.culprits;
}
