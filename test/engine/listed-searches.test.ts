import { expect, it } from "vitest";
import { shard } from "../search/fixtures.js";
import { remembered } from "./fixtures.js";

it("does not judge a part of a search whose top task is on a node that was not asked", () => {
  const { listed } = remembered();
  const part = shard("n1:7", "n2:7");
  expect(listed([part], ["n1"]).searches).toEqual([]);
  expect(listed([part], ["n1", "n2"]).searches).toHaveLength(1);
});

it("ties a shard task to a remembered search only if they have the same header", () => {
  const { listed, record } = remembered();
  const [ours, other] = [shard("n1:1", "n2:1"), shard("n1:2", "n2:1", { opaqueId: "billing" })];
  const searches = listed([ours, other], ["n1"]);
  expect(searches.recordOfShard(ours)).toBe(record);
  expect(searches.recordOfShard(other)).toBeUndefined();
});
