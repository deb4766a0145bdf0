import * as z from "zod";
import { quote, ReaperError } from "../reaper/index.js";
import { ALARM_IDS, ALARMS, type AlarmId, STORM } from "./alarms.js";
import { HOLD_MS } from "./timing.js";

/** An alarm has begun or ceased to ring. */
export interface Change {
  readonly id: AlarmId;
  readonly isRinging: boolean;
  readonly at: number;
  /** When it began to ring. */
  readonly rangAt: number;
}

export interface AlarmState {
  readonly isRinging: boolean;
  readonly changedAt: number;
  /** Its actions are disabled, so no notice comes of it. */
  readonly isMuted: boolean;
}

export type AlarmStates = ReadonlyMap<AlarmId, AlarmState>;

const STATE = z.object({ value: z.string(), timestamp: z.string().transform(Date.parse).pipe(z.number()) });
const EVENT = z.object({ alarmData: z.object({ alarmName: z.string(), state: STATE, previousState: STATE }) });

/** Undefined for a change that is no news, such as a new alarm's first `OK`. */
export function readChange(event: unknown, names: Readonly<Record<AlarmId, string>>): Change | undefined {
  const { data } = EVENT.safeParse(event);
  if (!data)
    throw new ReaperError(
      "The event is not an alarm's change of state. To try a notice, use aws cloudwatch set-alarm-state.",
    );
  const { alarmName, state, previousState } = data.alarmData;
  const id = ALARM_IDS.find((candidate) => names[candidate] === alarmName);
  if (!id)
    throw new ReaperError(
      `The alarm ${quote(alarmName)} is not one of this reaper's. Remove the function from its actions.`,
    );
  const at = state.timestamp;
  if (state.value === "ALARM") return { id, isRinging: true, at, rangAt: at };
  if (state.value !== "OK" || previousState.value !== "ALARM") return undefined;
  return { id, isRinging: false, at, rangAt: previousState.timestamp };
}

/**
 * Whether the storm's own two notices stand for this change. In doubt they do not: one too many is better than one lost.
 * Alarms that the same metrics set off ring in any order, so cancels for overload show that the storm's is about to.
 */
export function isPartOfStorm(
  { id, isRinging, at, rangAt }: Change,
  states: AlarmStates,
  cancels: { readonly forOverload: number; readonly inAll: number },
): boolean {
  const storm = states.get(STORM);
  if (!ALARMS[id].followsStorm || !storm || storm.isMuted) return false;
  // The storm's notices name nobody whose searches were cancelled for age.
  if (id === "ManyCancels" && cancels.inAll > 2 * cancels.forOverload) return false;
  if (storm.isRinging) return Math.abs(rangAt - storm.changedAt) <= HOLD_MS;
  return isRinging ? cancels.forOverload > 0 : storm.changedAt > at;
}

/** The alarms beside the one that changed: those that ring now, and those that became OK during a storm. */
export function otherAlarms(change: Change, states: AlarmStates): { ringing: AlarmId[]; recovered: AlarmId[] } {
  const others = [...states].filter(([id]) => id !== change.id);
  const isUntold = ([id, { isRinging, changedAt }]: [AlarmId, AlarmState]): boolean =>
    change.id === STORM &&
    !change.isRinging &&
    ALARMS[id].followsStorm === true &&
    !isRinging &&
    changedAt > change.rangAt;
  return {
    ringing: others.filter(([, { isRinging }]) => isRinging).map(([id]) => id),
    recovered: others.filter(isUntold).map(([id]) => id),
  };
}
