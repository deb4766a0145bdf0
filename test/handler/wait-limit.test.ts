import { expect, it } from "vitest";
import { servedCluster } from "../fake/fixtures.js";
import { invokeOnce } from "../rig/lambda.js";
import { STARTER } from "../settings/starter.js";

const CHECK = { event: { check: true } };
const notOk = ({ returned }) => returned.checks.filter(({ status }) => status !== "ok");

it("refuses a wait limit with one pass a minute, asks nothing of the cluster, and says so in its check", async () => {
  const { url, cluster } = await servedCluster();
  const env = { ...STARTER, ES_URL: url, REAPER_WATCH: "", REAPER_DRY_RUN: "", REAPER_LIMITS: "*=1s" };
  const message = expect.stringMatching(/needs watching.*REAPER_WATCH=true/);
  expect(await invokeOnce(env)).toMatchObject({ error: { message }, embedded: [{ PassSucceeded: 0 }] });
  expect(notOk(await invokeOnce(env, CHECK))).toEqual([{ name: "settings", status: "failed", message }]);
  expect(cluster.requests).toEqual([]);
});

it.each(["api", undefined])(
  "warns only of exports and partial answers under the starter policy, when %s searches",
  async (tag) => {
    const { url, cluster } = await servedCluster();
    cluster.tasks.clear();
    cluster.search(tag);
    const checked = await invokeOnce({ ...STARTER, ES_URL: url }, CHECK);
    expect(checked.returned.checks).toContainEqual({
      name: "wait",
      status: "ok",
      message: expect.stringMatching("500ms"),
    });
    expect(notOk(checked)).toEqual([
      { name: "exports", status: "warning", message: expect.stringMatching(/reach the pages of scrolls/) },
      {
        name: "wait",
        status: "warning",
        message: expect.stringMatching(/HTTP 200.*allow_partial_search_results=false/),
      },
    ]);
  },
);
