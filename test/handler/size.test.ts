import { Readable } from "node:stream";
import { describe, expect, it } from "vitest";
import { MEMORY_MB } from "../../infra/sizes.js";
import { expectFailure, forThisTest } from "../fake/fixtures.js";
import { floodedCluster, largeListing, listingOfSize, WORST_SHAPES } from "../fake/large-listing.js";
import { fakeSecret } from "../fake/secrets-manager.js";
import { listen } from "../fake/serve.js";
import { invokeOnce, startLambda } from "../rig/lambda.js";

const MB = 2 ** 20;

async function invokeOn(listener, memoryMb) {
  const { url } = await forThisTest(listen(listener));
  return invokeOnce({ ES_URL: url, REAPER_LIMITS: "*=30s" }, { memoryMb });
}

it.each([
  [undefined, 128],
  [128, 2],
  [256, 12],
  [512, 50],
  [MEMORY_MB, 128],
  [10_240, 256],
])("with %s MB, refuses unread an answer that announces itself as over %i MB", async (memoryMb, limitMb) => {
  const announce = (_, response) => response.writeHead(200, { "content-length": limitMb * MB + 1 }).write("{");
  expectFailure(await invokeOn(announce, memoryMb), new RegExp(`over ${limitMb} MB, and was refused.*more memory`));
});

describe.each([
  [256, 12],
  [MEMORY_MB, 128],
])("with %i MB", (memoryMb, limitMb) => {
  it("refuses a 1 GB answer of unknown length soon after the limit", async () => {
    const megabyte = Buffer.alloc(MB, " ");
    let sentMb = 0;
    function* flood() {
      while (++sentMb <= 1024) yield megabyte;
    }
    const result = await invokeOn((_, response) => Readable.from(flood()).pipe(response), memoryMb);
    expectFailure(result, new RegExp(`over ${limitMb} MB, and was refused`));
    expect(sentMb).toBeLessThan(limitMb + 72);
    expect(result.peakMb).toBeLessThan(memoryMb);
  });
});

it.each(Object.entries(WORST_SHAPES))(
  "handles an answer just under the limit, again and again, within the default memory: %s",
  async (name, shape) => {
    const { searches, listing } = listingOfSize(128 * MB * 0.995, shape);
    expect(listing.length / (128 * MB)).toBeCloseTo(0.995, 2);
    const { listener, listings } = floodedCluster(listing);
    const { metrics, peakMb } = await invokeOn(listener, MEMORY_MB);
    console.log(`Peak memory for ${name}: ${Math.round(peakMb)} of ${MEMORY_MB} MB, over ${listings()} listings`);
    expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesOverdue: searches });
    expect(listings()).toBeGreaterThan(1);
    expect(peakMb).toBeLessThan(MEMORY_MB);
  },
);

// The benchmark of sizes does this at each size, and for a whole minute.
it.each(Object.entries(WORST_SHAPES))(
  "watches an overloaded cluster whose every answer is just under the limit, within 256 MB: %s",
  async (name, shape) => {
    const { searches, listing } = listingOfSize(12 * MB * 0.995, shape);
    const { listener, listings } = floodedCluster(listing, Number.POSITIVE_INFINITY);
    const { url } = await forThisTest(listen(listener));
    // From a secret, so that the AWS SDK takes its share of the memory.
    const { env } = await forThisTest(fakeSecret({ url }));
    const settings = { ...env, REAPER_LIMITS: "*=30s", REAPER_OVERLOAD_LIMITS: "*=1s", REAPER_WATCH: "true" };
    const lambda = await forThisTest(startLambda({ memoryMb: 256 }));
    let metrics, peakMb;
    // A busy machine fits fewer listings into one invocation.
    for (let invocations = 0; invocations < 4 && listings() <= 3; invocations++) {
      ({ metrics, peakMb } = await lambda.invoke(settings, 11_000));
      expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesOverdue: searches });
    }
    console.log(`Peak memory for ${name}: ${Math.round(peakMb)} of 256 MB, over ${listings()} listings`);
    expect(listings()).toBeGreaterThan(3);
    expect(peakMb).toBeLessThan(256);
  },
);

it("logs 10,000 searches of a dry run, counts the rest, and says so", async () => {
  const { listener } = floodedCluster(largeListing(10_050, { tasksEach: 1, ageMs: 60_000 }));
  const { url } = await forThisTest(listen(listener));
  const { audit, metrics, warnings } = await invokeOnce({
    ES_URL: url,
    REAPER_LIMITS: "*=30s",
    REAPER_DRY_RUN: "true",
  });
  expect([audit.length, metrics.SearchesOverdue]).toEqual([10_000, 10_050]);
  expect(warnings.filter(({ message }) => message.includes("only counted"))).toMatchObject([{ logged: 10_000 }]);
});
