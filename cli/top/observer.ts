import type { Policy, Run, View } from "../../functions/reaper/index.js";
import { briefOverview, watchViews } from "../../functions/reaper/index.js";
import { type Culprit, findCulprit, followCulprit } from "./culprit.js";
import { queuedNodes, threadsBlocked } from "./groups.js";
import { type NodeState, NodeWatch } from "./nodes.js";
import { RecentThreads, type UseBy } from "./recent.js";

/** Between two runaways, the searches that waited rush through the threads. The blame outlasts that. */
const BLAME_LASTS_MS = 4000;
/** For a few looks, which cannot catch up as a live view does. */
const MAX_DESCRIPTIONS = 500;

/** A view, and what the views up to it have shown. */
export interface Observation {
  readonly view: View;
  readonly nodes: readonly NodeState[];
  readonly culprit: Culprit | undefined;
  /** The recent thread time of each group. */
  readonly useBy: UseBy;
  /** Some search has been on a thread of a node with a queue for more than one view, but not yet for long enough. */
  readonly hasSuspects: boolean;
}

/** Follows successive views. They must come from a run `withValues`. */
export class Observer {
  readonly #nodes: NodeWatch;
  readonly #recent = new RecentThreads();
  #blamed: { readonly culprit: Culprit; readonly at: number } | undefined;

  constructor({ heapLimit }: Policy) {
    this.#nodes = new NodeWatch(heapLimit);
  }

  take(view: View, now: number): Observation {
    const found = findCulprit(view);
    if (found) this.#blamed = { culprit: found, at: now };
    const recent = this.#blamed && now < this.#blamed.at + BLAME_LASTS_MS ? this.#blamed.culprit : undefined;
    const blocked = threadsBlocked(view);
    return {
      view,
      nodes: this.#nodes.take(view, now),
      culprit: found ?? (recent && followCulprit(recent, view)),
      useBy: this.#recent.take(view, now),
      hasSuspects: view.findings.some((one) => blocked(one) > 0 && (one.heldMs ?? 0) > 0 && !one.blame),
    };
  }
}

/** Looks once, and while there is a queue, again each second until `isEnough`. */
export async function observeBriefly(
  run: Run,
  isEnough: (latest: Observation, looks: number) => boolean,
): Promise<Observation> {
  const observer = new Observer(run.settings.policy);
  const stop = new AbortController();
  let latest: Observation | undefined;
  let failure: Error | undefined;
  let looks = 0;
  await watchViews({ ...run, withValues: true }, briefOverview(MAX_DESCRIPTIONS), stop.signal, (view) => {
    if (view instanceof Error) failure = view;
    else latest = observer.take(view, run.clock.now());
    if (failure || !latest || queuedNodes(latest.view).length === 0 || isEnough(latest, ++looks)) stop.abort();
  });
  if (!latest) throw failure;
  if (failure) run.log.warn("A later look failed, so a culprit may have been missed", { error: failure.message });
  return latest;
}
