import { Forest } from "../../functions/reaper/search/forest.js";
import { nodeOf, numberOf } from "../../functions/reaper/search/task.js";

export const task = (id, fields = {}) => ({
  id,
  node: nodeOf(id),
  number: numberOf(id),
  action: "indices:data/read/search",
  startMs: 1000,
  runningMs: 60_000,
  cancellable: true,
  cancelled: false,
  opaqueId: "api",
  ...fields,
});

export const shard = (id, parentId, { phase = "query", ...fields } = {}) =>
  task(id, { action: `indices:data/read/search[phase/${phase}]`, parentId, ...fields });

/** With `nodes`, a listing that asked only those. */
export const listingOf = (tasks, nodes = undefined) => ({
  forest: new Forest(tasks),
  askedNodes: nodes && new Set(nodes),
  heardNodes: new Set(nodes),
  silentNodes: [],
  unreadable: [],
});
