import { drive } from "../driver.js";
import type { Event } from "../engine/messages.js";
import type { Run } from "../run.js";
import { BY_POLICY } from "./reap.js";

/** One run of the engine, until `stop`. It then confirms the cancels under way, and tells its `end` event. */
export function serve(run: Run, stop: AbortSignal, tell: (event: Event) => void): Promise<void> {
  return drive(run, { stay: "until-stopped", ...BY_POLICY }, tell, stop);
}
