import { expect, it } from "vitest";
import { Cancels } from "../../functions/reaper/engine/cancel/cancels.js";
import { TaskTree } from "../../functions/reaper/engine/cancel/tree.js";
import { listingOf, shard, task } from "../search/fixtures.js";
import { searchOf } from "./fixtures.js";

const [TOP, SHARD] = [task("n2:1"), shard("n1:1", "n2:1")];

/** Returns a function that shows a listing to a cancel whose first request has been accepted. */
function confirming() {
  const cancels = new Cancels(10, 0, 60_000);
  const searches = [{ search: searchOf(TOP, SHARD), rule: {}, ageMs: 0 }];
  const [request] = cancels.step({ is: "overdue", searches }, 0).requests;
  cancels.step({ is: "result", request, result: { is: "accepted" } }, 10);
  return (listing, isPartial) => cancels.step({ is: "listing", listing, askedAt: 100, watching: true, isPartial }, 100);
}

it("calls a search stopped only after a full listing, since it may have tasks that were never seen", () => {
  const show = confirming();
  expect(show(listingOf([], ["n1", "n2"]), true).outcomes).toEqual([]);
  expect(show(listingOf([]), false).outcomes).toMatchObject([{ ending: { outcome: "stopped" } }]);
});

it("begins no round on a listing that did not ask the node of the top task", () => {
  const show = confirming();
  expect(show(listingOf([SHARD], ["n1"]), true).requests).toEqual([]);
  expect(show(listingOf([TOP, SHARD]), false).requests).toMatchObject([{ taskId: TOP.id }]);
});

it("takes no task for gone whose node was not asked", () => {
  const tree = new TaskTree(searchOf(TOP, SHARD));
  tree.takeListing(listingOf([], ["n2"]));
  expect(tree.nodesLeft).toEqual(["n1"]);
});

it("keeps a silent node in doubt until it is asked again", () => {
  const tree = new TaskTree(searchOf(TOP, SHARD));
  tree.takeListing({ ...listingOf([]), silentNodes: ["n1"] });
  tree.takeListing(listingOf([], ["n2"]));
  expect(tree.nodesLeft).toEqual(["n1"]);
});
