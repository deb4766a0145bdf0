import { describe, expect, it } from "vitest";
import { simulation } from "../fake/simulate.js";

const MSEARCH = "indices:data/read/msearch";
const ELASTIC = { "x-elastic-product": "Elasticsearch" };
const openSearch = (version) => ({ "x-opensearch-version": `OpenSearch/${version} (opensearch)` });

/** An msearch that runs its slow searches one at a time, and ends after the last. */
function oneAtATime(cluster, count, parent) {
  const top = cluster.add({ action: MSEARCH, tag: "api", parent, endsWithChildren: true });
  cluster.search("api", { parent: top });
  cluster.faults.cancel = (_, answer) => {
    const reply = answer();
    const isBetweenTwo = !top.cancelled && top.children.every(({ cancelled }) => cancelled);
    if (isBetweenTwo && top.children.length < count) cluster.search("api", { parent: top, ageMs: 0 });
    return reply;
  };
  return top;
}

/** Their shard tasks may be named too. */
function expectOnlyItsSearches(cluster, msearch) {
  const shards = msearch.children.flatMap(({ children }) => children.map(({ key }) => key));
  expect(cluster.cancelledIds.filter((id) => !shards.includes(id))).toEqual(msearch.children.map(({ key }) => key));
}

it.each([ELASTIC, { ...ELASTIC, ...openSearch("2.19.0") }, openSearch("2.19.0"), openSearch("3.0.0")])(
  "cancels an msearch itself where that is clean: %j",
  async (headers) => {
    const { cluster, reap } = simulation({ headers });
    const top = oneAtATime(cluster, 5);
    expect((await reap()).outcomes).toEqual({ [top.key]: "stopped" });
    expect(cluster.cancelledIds).toEqual([top.key]);
  },
);

it("does not believe Elasticsearch's header from a server whose tasks do not show whether they are cancelled", async () => {
  const { cluster, reap } = simulation({ headers: ELASTIC });
  cluster.reportsCancelled = false;
  const top = oneAtATime(cluster, 3);
  expect((await reap()).outcomes).toEqual({ [top.key]: "stopped" });
  expectOnlyItsSearches(cluster, top);
});

describe.each([
  {},
  { ...ELASTIC, ...openSearch("2.17.0") },
  openSearch("2.18.0"),
  openSearch("1.20.0"),
  { "x-opensearch-version": "unknown" },
])("where its cancel may hang an msearch: %j", (headers) => {
  it("cancels 100 of its searches in turn, within one pass", async () => {
    const { cluster, reap } = simulation({ headers });
    const top = oneAtATime(cluster, 100);
    expect((await reap()).audit).toMatchObject([{ taskId: top.key, kind: "msearch", outcome: "stopped" }]);
    expectOnlyItsSearches(cluster, top);
  });

  it("does not cancel a search above it either", async () => {
    const { cluster, reap } = simulation({ headers });
    const top = cluster.search("api", { shards: 0 });
    const msearch = oneAtATime(cluster, 3, top);
    expect((await reap()).outcomes).toEqual({ [top.key]: "stopped" });
    expectOnlyItsSearches(cluster, msearch);
  });

  it("still reports one that someone else has hung", async () => {
    const { cluster, reap } = simulation({ headers });
    cluster.add({ action: MSEARCH, tag: "api", cancelled: true, immortal: true });
    expect((await reap()).audit).toMatchObject([{ outcome: "stuck", alreadyCancelled: true }]);
  });
});
