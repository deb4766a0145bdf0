import { Limits } from "../../functions/reaper/engine/judges/limits.js";
import { Form } from "../../functions/reaper/engine/ledger/form.js";
import { ListedSearches } from "../../functions/reaper/engine/records/listed-searches.js";
import { Memory } from "../../functions/reaper/engine/records/memory.js";
import { findSearches } from "../../functions/reaper/search/searches.js";
import { NOBODY } from "../../functions/reaper/search/threads/line.js";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { listingOf, shard, task } from "../search/fixtures.js";

export const QUEUED = { node: "n1", threads: 1, active: 1, queue: 1 };
export const searchOf = (...tasks) => findSearches(listingOf(tasks).forest).searches[0];
export const valuesOf = (size = 100, names = {}) => ({
  form: "panel",
  sizes: new Map([["hits:", size]]),
  names: new Map(Object.entries(names)),
});

/** A search that came out of the queue, and was cancelled after 1.1 s in another's way. */
export const PROOF = { state: "cancelled", overdueFor: "threads", threadMs: 1100, heldMs: 1100, waited: true };
export const CHEAP = { state: "finished" };

/** A form that has seen these searches, each with its own `values` unless it is given some. */
export function formOf(...searches) {
  const form = new Form();
  for (const [n, one] of searches.entries()) {
    const blank = { id: `${n}`, values: valuesOf(), at: 0, state: "running", threadMs: 0, heldMs: 0 };
    form.take(`${n}`, { ...blank, mostThreadMs: one.threadMs ?? 0, ...one }, !!one.state);
  }
  return form;
}

/** A memory of two nodes, and of one search that n2 coordinates and that has a shard task on n1. */
export function remembered(env = {}) {
  const limits = { REAPER_LIMITS: "api=30s", REAPER_OVERLOAD_LIMITS: "api=1s" };
  const { policy } = readSettings({ ES_URL: "http://fake", ...limits, ...env });
  const memory = new Memory();
  const [node] = ["n1", "n2"].map((id) => memory.node(id, 0));
  const record = memory.search(searchOf(task("n2:1"), shard("n1:1", "n2:1")), 0);
  node.takePool(QUEUED, 0);
  node.takeLine([record]);

  /** A prompt sample of n1, in which the search holds a thread. */
  function sample(at, { contended = true, number = 1 } = {}) {
    const holding = [shard(`n1:${number}`, "n2:1")];
    node.takePool(QUEUED, at);
    const load = {
      ...QUEUED,
      ...NOBODY,
      overloaded: contended,
      contended,
      holding,
      inTheWay: contended ? holding : [],
    };
    node.takeLoad(load, () => record, { askedAt: at, endedAt: at });
  }
  const listed = (tasks, nodes) => new ListedSearches({ askedAt: 0 }, listingOf(tasks, nodes), memory, 0);
  return { limits: new Limits(policy), memory, node, record, sample, listed };
}
