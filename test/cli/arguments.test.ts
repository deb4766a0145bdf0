import { describe, expect, it } from "vitest";
import { age, callerPatterns, fingerprints, indexPatterns, opaqueIds, watchingTime } from "../../cli/arguments.js";
import { readDescription } from "../../functions/reaper/search/description.js";
import { fingerprint } from "../../functions/reaper/search/fingerprint.js";
import { keys, operator, searching } from "./fixtures.js";

describe("a condition", () => {
  it.each([
    [callerPatterns, "", "blank"],
    [callerPatterns, '""', "blank"],
    [callerPatterns, "\u200b", "blank"],
    [callerPatterns, "--dry-run", "missing"],
    [callerPatterns, "caf\uFFFD", "UTF-8"],
    [indexPatterns, " , ", "blank"],
    [opaqueIds, "--dry-run", "missing"],
    [fingerprints, ",", "12 hexadecimal"],
    [indexPatterns, "logs-*,-logs-old", "exclusions"],
    [fingerprints, "0f160d", "12 hexadecimal"],
    [age, "30", "no unit"],
    [age, "1,5m", "comma"],
    [age, "never", "not a duration"],
    [watchingTime, "0", "1s or more"],
  ])("is refused (%#)", (read, text, problem) => {
    expect(() => read(text, undefined)).toThrow(problem);
  });

  it("is refused the second time, and forgiven its quotes and letter case", () => {
    expect(() => age("1s", 0)).toThrow("only once");
    expect([fingerprints(" “0F160D678CC3” ", undefined), age("1 Min 30s", undefined)]).toEqual([
      ["0f160d678cc3"],
      90_000,
    ]);
  });

  it.each(["a,b,", " a, ,b ", ",a,b"])("reads the indices %j as two", (text) => {
    expect(indexPatterns(text, undefined).map((pattern) => pattern.text)).toEqual(["a", "b"]);
  });
});

describe("a flag that is given twice", () => {
  async function twoMore() {
    const shell = await operator("");
    const both = ["a", "b"].map((name) =>
      shell.cluster.search(name, { description: searching(name, `field_${name}`) }),
    );
    return { ...shell, both };
  }

  it.each([
    ["--opaque-id", ({ tag }) => tag],
    ["--task", ({ key }) => key],
    ["--caller", ({ tag }) => tag],
    ["--index", ({ tag }) => `${tag},`],
    ["--fingerprint", ({ description }) => fingerprint(readDescription(description, "search").queries)],
  ])("has cancel take both values of %s", async (flag, valueFor) => {
    const { run, cluster, both } = await twoMore();
    expect((await run(["cancel", "--yes", ...both.flatMap((search) => [flag, valueFor(search)])])).status).toBe(0);
    expect(cluster.cancelledIds.sort()).toEqual(keys(...both));
  });

  it("has cancel name the id that it did not find, and fail", async () => {
    const { run, cluster, both } = await twoMore();
    expect(await run(["cancel", "--opaque-id", "typo", "--opaque-id", "a"])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('X-Opaque-Id "typo".'),
    });
    expect(cluster.cancelledIds).toEqual(keys(both[0]));
  });

  it("has tasks take both values", async () => {
    const { run, cluster, both } = await twoMore();
    const filters = ["--nodes", "n1,", "--nodes", "n2", "--actions", "*search", "--actions", "*query]"];
    const { tasks } = (await run(["tasks", "--json", ...filters, ...both.flatMap(({ key }) => ["--parent", key])]))
      .json;
    expect(tasks.map(({ taskId }) => taskId).sort()).toEqual(keys(...both.flatMap(({ children }) => children)));
    expect(cluster.sent("list")[0].query).toMatchObject({
      nodes: "n1,n2",
      actions: expect.stringContaining("*search,*query]"),
    });
  });

  it.each([
    [["top", "--by", "caller", "--by", "index"], "only once"],
    [["cancel", "--opaque-id", "api", "--opaque-id", " "], "Say what to cancel"],
  ])("is refused in %j", async (args, problem) => {
    const { run, cluster } = await operator("");
    expect(await run(args)).toMatchObject({ status: 2, stderr: expect.stringContaining(problem) });
    expect(cluster.requests).toEqual([]);
  });
});
