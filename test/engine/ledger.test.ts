import { expect, it } from "vitest";
import { Engine } from "../../functions/reaper/engine/engine.js";
import { EVIDENCE_MS } from "../../functions/reaper/engine/timing.js";
import { listingOf, shard, task } from "../search/fixtures.js";
import { CHEAP, formOf, PROOF, remembered, searchOf, valuesOf } from "./fixtures.js";

/** A search that has been on a thread for 500 ms. */
function running() {
  const world = remembered();
  const { memory, record, sample } = world;
  Object.assign(record, { described: { values: valuesOf() }, fate: "running" });
  for (const at of [0, 250, 500]) sample(at);
  memory.enter([record]);
  return { ...world, entry: () => memory.ledger.formOf(valuesOf())?.entries[0] };
}

it.each([
  ["is gone", "finished", []],
  ["leaves a shard task behind, as when its client hangs up", "cancelled", [shard("n1:1", "n2:1")]],
  ["is gone after its node missed a reading", "unknown", [], ({ node }) => node.miss(600)],
])("takes a search that %s for %s", (_, state, tasks, before = () => {}) => {
  const world = running();
  before(world);
  world.memory.forget(listingOf(tasks), 750, 750);
  expect(world.entry()).toMatchObject({ state, threadMs: 500 });
});

it("counts none of the time that a search takes to stop", () => {
  const { memory, record, sample, entry } = running();
  memory.enter([Object.assign(record, { overdueFor: "repeat" })]);
  for (const at of [750, 1000, 1250]) sample(at);
  memory.enter([record]);
  expect([record.threadMs, entry().threadMs]).toEqual([1250, 500]);
});

it("keeps what it knew of a search before someone else's cancel, which may have come at any time since", () => {
  const { memory, record, sample, entry } = running();
  sample(1250);
  memory.enter([Object.assign(record, { fate: "cancelled" })]);
  expect(entry()).toMatchObject({ state: "cancelled", threadMs: 500 });
});

it("does not take a task of a restarted node for the search that had its id", () => {
  const { memory } = running();
  const later = memory.search(searchOf(task("n2:1", { startMs: 90_000 })), 90_000);
  memory.enter([Object.assign(later, { described: { values: valuesOf() } })]);
  expect(memory.ledger.formOf(valuesOf()).entries.map(({ threadMs }) => threadMs)).toEqual([500, 0]);
});

it("lets one costly search speak for another pattern, but not for another vector", () => {
  const witnessesOf = (key) => {
    const form = formOf(...["a", "b"].map((value) => ({ values: valuesOf(1, { [key]: value }) })));
    return form.witnesses(form.entries[1].values, form.entries, 1).length;
  };
  expect(["pattern:url", "option:query_vector"].map(witnessesOf)).toEqual([1, 0]);
});

it("forgets a search after a minute", () => {
  const { memory, entry } = running();
  memory.ledger.forget(EVIDENCE_MS);
  expect(entry()).toBeDefined();
  memory.ledger.forget(EVIDENCE_MS + 2000);
  expect(entry()).toBeUndefined();
});

it("stays bounded, and keeps the few searches of one class among the many of another", () => {
  const small = Array.from({ length: 2000 }, (_, n) => ({ ...CHEAP, values: valuesOf(1, { id: `${n}` }), at: n }));
  const { entries } = formOf(PROOF, CHEAP, ...small);
  expect(entries.length).toBeLessThanOrEqual(128);
  expect(entries.slice(0, 2).map(({ id }) => id)).toEqual(["0", "1"]);
});

it("keeps a form that kept others waiting, however many new ones follow", () => {
  const { memory, entry } = running();
  const forms = Array.from({ length: 1000 }, (_, n) => ({ ...valuesOf(), form: `${n}` }));
  for (const values of forms)
    memory.enter([Object.assign(memory.search(searchOf(task(`n1:${values.form}`)), 0), { described: { values } })]);
  expect(entry()).toBeDefined();
  expect(forms.filter((values) => memory.ledger.formOf(values)).length).toBeLessThan(500);
});

it("sends requests that are plain data, and takes each answer once, by its id", () => {
  const { memory, limits } = remembered();
  const options = { stay: "minute", policy: limits.policy, maxCancels: 1, deadline: 69_000, concerns: () => false };
  const engine = new Engine(options, memory, 0);
  const { requests } = engine.step({ is: "time" }, 0);
  expect(JSON.parse(JSON.stringify(requests))).toEqual(requests);
  const answer = { is: "answer", id: requests[0].id, result: new Error("down") };
  expect(engine.step(answer, 10).events).toMatchObject([{ is: "failed", what: "listing" }]);
  expect(() => engine.step(answer, 20)).toThrow("answered twice");
});
