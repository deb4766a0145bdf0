import { expect, it } from "vitest";
import { servedCluster } from "../fake/fixtures.js";
import { cli } from "../rig/cli.js";

async function withSearchOn(node, tag = "api") {
  const { url, cluster } = await servedCluster();
  cluster.nodes.add(node);
  return { cluster, id: cluster.search(tag, { node }).key, run: (...args) => cli(args, { ES_URL: url }) };
}

it.each(["-Vq3vTn8RwuZx41LmB7aHg", "-hq3v", "-yq3v", "--q3v"])(
  "takes a task of the node %s for no flag",
  async (node) => {
    const { cluster, id, run } = await withSearchOn(node);
    expect((await run("tasks", id, "--json")).stdout).toContain(id);
    expect((await run("tasks", "--detailed", "--", id)).stdout).toContain(id);
    expect((await run("tasks", "--parent", id)).stdout).toContain("phase/query");
    expect((await run("cancel", id)).status).toBe(2);
    expect((await run("cancel", id, "--opaque-id")).status).toBe(2);
    expect(cluster.cancelledIds).toEqual([]);
    expect((await run("cancel", "--task", id)).status).toBe(0);
    expect(cluster.cancelledIds).toEqual([id]);
  },
);

it("takes no other value for the flag of the version", async () => {
  const { cluster, id, run } = await withSearchOn("n1", "-Vx81");
  await run("cancel", "--opaque-id", "-Vx81");
  expect(cluster.cancelledIds).toEqual([id]);
  expect((await run("-V")).stdout).toMatch(/^\d+\.\d+/);
});
