import fc from "fast-check";
import { expect, it } from "vitest";
import { Cancels } from "../../functions/reaper/engine/cancel/cancels.js";
import { Forest } from "../../functions/reaper/search/forest.js";
import { findSearches } from "../../functions/reaper/search/searches.js";

const DEADLINE = 44_000;
const READ = "indices:data/read/search";
const error = new Error("no");

/** How a request fares: whether it reaches the server, and what comes back. */
const FATES = {
  answered: { arrives: true },
  "answer lost": { arrives: true, result: { is: "no-answer", error } },
  "request lost": { arrives: false, result: { is: "no-answer", error } },
  "accepted to no effect": { arrives: false, result: { is: "accepted" } },
  refused: { arrives: false, result: { is: "refused", error } },
  forbidden: { arrives: false, result: { is: "forbidden", error } },
};

const pick = fc.nat(99);
const move = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.record({ is: fc.constant("overdue"), pick, dryRun: fc.constantFrom(false, false, false, true) }),
  },
  {
    weight: 6,
    arbitrary: fc.record({
      is: fc.constant("result"),
      pick,
      fate: fc.constantFrom("answered", "answered", "answered", ...Object.keys(FATES)),
    }),
  },
  {
    weight: 3,
    arbitrary: fc.record({ is: fc.constant("ask"), silent: fc.constantFrom(undefined, undefined, "n1", "n2") }),
  },
  {
    weight: 3,
    arbitrary: fc.record({
      is: fc.constant("listing"),
      fails: fc.constantFrom(false, false, true),
      watching: fc.boolean(),
    }),
  },
  { weight: 2, arbitrary: fc.record({ is: fc.constantFrom("task ends", "search ends", "new child"), pick }) },
  { weight: 2, arbitrary: fc.record({ is: fc.constant("wait"), ms: fc.constantFrom(10, 300, 2500, 12_000) }) },
);

const scenario = fc.record({
  reportsCancelled: fc.boolean(),
  cap: fc.constantFrom(1, 3, 500),
  trees: fc.array(
    fc.record({ shards: fc.nat(3), cancellable: fc.constantFrom(true, true, false), stuck: fc.boolean() }),
    { minLength: 1, maxLength: 6 },
  ),
  moves: fc.array(move, { maxLength: 80, size: "max" }),
  /** Of every request, once the moves have run out. */
  lastFate: fc.constantFrom(...Object.keys(FATES)),
});

/** The true state of a cluster. Every task knows its top. */
function world({ trees, reportsCancelled }) {
  const tasks = new Map();
  const everyTask = new Map();
  const add = (parent, fields) => {
    const number = everyTask.size + 1;
    const node = number % 2 ? "n1" : "n2";
    const id = `${node}:${number}`;
    const action = parent ? `${READ}[phase/query]` : READ;
    const task = {
      id,
      node,
      number,
      action,
      parentId: parent?.id,
      top: parent?.top ?? id,
      cancellable: true,
      stuck: parent?.stuck,
      ...fields,
    };
    for (const map of [tasks, everyTask]) map.set(id, task);
    return task;
  };
  for (const { shards, ...top } of trees) {
    const parent = add(undefined, top);
    for (let n = 0; n < shards; n++) add(parent);
  }
  const listing = (silent) => {
    const shown = [...tasks.values()].filter(({ node }) => node !== silent);
    const forest = new Forest(
      shown.map((task) => ({ ...task, cancelled: reportsCancelled ? Boolean(task.flagged) : undefined })),
    );
    return { forest, silentNodes: silent ? [silent] : [], heardNodes: new Set(), unreadable: [] };
  };
  const cancel = (id) => {
    const task = tasks.get(id);
    if (!task) return { is: "gone" };
    if (task.flagged && !reportsCancelled) return { is: "already-cancelled" };
    task.flagged = true;
    if (!task.stuck) tasks.delete(id);
    return { is: "accepted" };
  };
  return { tasks, everyTask, add, listing, cancel };
}

function play(given) {
  const cluster = world(given);
  const cancels = new Cancels(given.cap, 0, DEADLINE);
  const seen = { overdue: new Map(), outcomes: [], sent: [] };
  const underWay = [];
  let now = 0;
  let asked;

  const step = (event) => {
    const { requests, outcomes } = cancels.step(event, now);
    for (const request of requests) expect(request.answerBy).toBeLessThan(DEADLINE);
    for (const list of [underWay, seen.sent]) list.push(...requests);
    for (const { overdue, ending } of outcomes) {
      const { id } = overdue.search.top;
      const left = [...cluster.tasks.values()].filter(({ top }) => top === id);
      seen.outcomes.push({
        id,
        outcome: ending.outcome,
        left: left.filter((task) => overdue.search.tasks.some(({ id }) => id === task.id)),
      });
    }
  };
  const answer = (index, fate) => {
    const [request] = underWay.splice(index, 1);
    const result = FATES[fate].arrives ? cluster.cancel(request.taskId) : undefined;
    step({ is: "result", request, result: FATES[fate].result ?? result });
  };
  const oneOf = ([...items], { pick }) => items[pick % items.length];

  for (const move of given.moves) {
    now += move.ms ?? 1;
    if (move.is === "result" && underWay.length > 0) answer(move.pick % underWay.length, move.fate);
    if (move.is === "ask") asked ??= { listing: cluster.listing(move.silent), askedAt: now };
    if (move.is === "listing" && asked) {
      step({ is: "listing", ...asked, ...(move.fails && { listing: undefined }), watching: move.watching });
      asked = undefined;
    }
    if (move.is === "task ends") cluster.tasks.delete(oneOf(cluster.tasks.keys(), move));
    if (move.is === "search ends") {
      const ending = oneOf(cluster.tasks.values(), move)?.top;
      for (const { id, top } of cluster.tasks.values()) if (top === ending) cluster.tasks.delete(id);
    }
    if (move.is === "new child" && cluster.tasks.size > 0) cluster.add(oneOf(cluster.tasks.values(), move));
    if (move.is === "overdue") {
      const search = oneOf(
        findSearches(cluster.listing().forest, new Map()).searches.filter(({ top }) => !top.parentId),
        move,
      );
      if (!search) continue;
      if (!seen.overdue.has(search.top.id)) seen.overdue.set(search.top.id, move.dryRun);
      step({ is: "overdue", searches: [{ search, ageMs: 1, rule: { dryRun: seen.overdue.get(search.top.id) } }] });
    }
  }

  // From here on it gets only what it asks for, each as late as may be.
  for (seen.steps = 0; underWay.length > 0 || Number.isFinite(cancels.lookAt); seen.steps++) {
    if (seen.steps > 2000) throw new Error("It never ends");
    now = Math.max(now + 250, underWay[0]?.answerBy ?? cancels.lookAt);
    if (underWay.length > 0) answer(0, given.lastFate);
    else
      step({
        is: "listing",
        listing: given.lastFate === "refused" ? undefined : cluster.listing(),
        askedAt: now,
        watching: false,
      });
  }
  step({ is: "end" });
  return { ...seen, cluster };
}

it("gives every overdue search one outcome, cancels nothing outside its tree, and ends, whatever comes in whatever order", () => {
  const met = new Set();
  const property = fc.property(scenario, (given) => {
    const { overdue, outcomes, sent, cluster } = play(given);
    expect(outcomes.map(({ id }) => id).sort()).toEqual([...overdue.keys()].sort());
    for (const { taskId, search } of sent) {
      expect(cluster.everyTask.get(taskId)).toMatchObject({ top: search.top.id, cancellable: true });
      expect(overdue.get(search.top.id)).toBe(false);
    }
    for (const { outcome, left } of outcomes) {
      if (outcome === "stopped" || outcome === "finished") expect(left).toEqual([]);
      met.add(outcome);
    }
  });
  fc.assert(property, { seed: 20261221, numRuns: 1000 });
  expect([...met].sort()).toEqual(["deferred", "failed", "finished", "stopped", "stuck", "would-cancel"]);
});

it("starts no new round on a listing that was asked for before the last round ended", () => {
  const listing = world({ trees: [{ shards: 0 }], reportsCancelled: true }).listing();
  const [search] = findSearches(listing.forest, new Map()).searches;
  const cancels = new Cancels(1, 0, DEADLINE);
  const [request] = cancels.step({ is: "overdue", searches: [{ search, rule: {} }] }, 0).requests;
  cancels.step({ is: "result", request, result: { is: "accepted" } }, 100);
  const requestsAfter = (askedAt) => cancels.step({ is: "listing", listing, askedAt, watching: true }, 300).requests;
  expect([requestsAfter(50).length, requestsAfter(200).length]).toEqual([0, 1]);
});
