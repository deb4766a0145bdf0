import { expect, it } from "vitest";
import { servedCluster, warmFunction } from "../fake/fixtures.js";

const invoke = warmFunction();

it("keeps what it has learnt while its variables are the same, and drops it when they change", async () => {
  const { url, cluster } = await servedCluster();
  const env = { ES_URL: url, REAPER_DRY_RUN: "true" };
  // A search's description is fetched once for as long as the search is remembered.
  const descriptionsFetched = async (variables) => {
    const before = cluster.sent("get").length;
    expect((await invoke(variables)).audit).toMatchObject([{ outcome: "would-cancel", indices: ["logs"] }]);
    return cluster.sent("get").length - before;
  };
  const changed = { ...env, REAPER_LIMITS: "*=20s" };
  const fetched = [];
  for (const variables of [env, env, changed, changed, env]) fetched.push(await descriptionsFetched(variables));
  expect(fetched).toEqual([1, 0, 1, 0, 1]);
});
