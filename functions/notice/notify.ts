import { asError, ReaperError } from "../reaper/index.js";
import { ALARMS, STORM } from "./alarms.js";
import { compose } from "./compose.js";
import { countCancels, gatherEvidence, type ReaperLog } from "./evidence.js";
import { reasonFor } from "./failures.js";
import { type AlarmStates, type Change, isPartOfStorm } from "./incident.js";
import type { Notice } from "./render.js";

const UNCOUNTED = { count: 0, isWhole: false };

/** All that a notice is made from, and all that it goes to. */
export interface Surroundings {
  readonly log: ReaperLog;
  readonly links: Notice["links"];
  readonly readStates: () => Promise<AlarmStates>;
  readonly channels: Readonly<Record<string, (notice: Notice) => Promise<void>>>;
}

/** Sends the notice of a change, whatever could not be read. Throws if a channel failed, once all have been tried. */
export async function notify(change: Change, around: Surroundings): Promise<"sent" | "part of a storm"> {
  const { log, links, channels } = around;
  const isOfCancels = change.id === "ManyCancels";
  const concernsStorm = change.id === STORM || isOfCancels || (ALARMS[change.id].followsStorm && change.isRinging);
  const [{ states, statesError }, stormCancels, allCancels] = await Promise.all([
    around.readStates().then(
      (states) => ({ states, statesError: undefined }),
      (error) => ({ states: new Map(), statesError: reasonFor(error) }),
    ),
    concernsStorm ? countCancels(log, change, "SearchesCancelledForOverload") : UNCOUNTED,
    isOfCancels ? countCancels(log, change, "SearchesCancelled") : UNCOUNTED,
  ]);
  if (isPartOfStorm(change, states, { forOverload: stormCancels.count, inAll: allCancels.count }))
    return "part of a storm";

  const evidence = await gatherEvidence(log, change);
  const notice = compose({ cluster: log.cluster, links, change, states, statesError, stormCancels, evidence });
  const reached: string[] = [];
  const failures: string[] = [];
  await Promise.all(
    Object.entries(channels).map(([name, send]) =>
      send(notice).then(
        () => reached.push(`The notice did reach ${name}.`),
        (error) => failures.push(asError(error).message),
      ),
    ),
  );
  if (failures.length > 0) throw new ReaperError([...failures, ...reached].join(" "));
  return "sent";
}
