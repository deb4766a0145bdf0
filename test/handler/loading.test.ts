import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { forThisTest, servedCluster } from "../fake/fixtures.js";
import { fakeSecret } from "../fake/secrets-manager.js";
import { CLI } from "../rig/cli.js";
import { BUNDLE, invokeOnce } from "../rig/lambda.js";
import { scratchDir } from "../rig/scratch.js";

/** Text that stands at the top level of one module, and nowhere before it in the bundle. */
const MARKS = { secrets: '"com.amazonaws.secretsmanager"', signing: '"AWS4-HMAC-SHA256"' };

/** Which of those modules ran, by V8's own coverage. */
async function loadedWith(env) {
  const NODE_V8_COVERAGE = scratchDir();
  expect((await invokeOnce({ REAPER_LIMITS: "*=1h", ...env }, { env: { NODE_V8_COVERAGE } })).error).toBeUndefined();
  const { result } = JSON.parse(readFileSync(join(NODE_V8_COVERAGE, readdirSync(NODE_V8_COVERAGE)[0]), "utf8"));
  const ranges = result.find(({ url }) => url.endsWith("reaper/index.mjs")).functions.flatMap((one) => one.ranges);
  const source = readFileSync(BUNDLE, "utf8");
  const ran = (at) =>
    ranges.every(({ startOffset, endOffset, count }) => count > 0 || at < startOffset || at >= endOffset);
  return Object.keys(MARKS).filter((name) => source.includes(MARKS[name]) && ran(source.indexOf(MARKS[name])));
}

it("loads the AWS SDK only for a configuration that uses it", async () => {
  const { url } = await servedCluster();
  expect(await loadedWith({ ES_URL: url })).toEqual([]);
  expect(await loadedWith({ ES_URL: url, ES_AWS_SIGV4: "on" })).toEqual(["signing"]);
  expect(await loadedWith((await forThisTest(fakeSecret({ url }))).env)).toContain("secrets");
});

it("leaves the Elasticsearch client's API, and the command line's chart library, out of the bundle", () => {
  const [bundle, cli] = [BUNDLE, CLI].map((path) => readFileSync(path, "utf8"));
  expect([bundle.includes("/_ingest/pipeline"), /uplot/i.test(bundle), /uplot/i.test(cli)]).toEqual([
    false,
    false,
    true,
  ]);
});
