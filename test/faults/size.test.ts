import { Readable } from "node:stream";
import { describe, expect, it } from "vitest";
import { MEMORY_MB } from "../../infra/sizes.js";
import { expectFailure, forThisTest } from "../fake/fixtures.js";
import { floodedCluster, listingOfSize, WORST_SHAPES } from "../fake/large-listing.js";
import { listen } from "../fake/serve.js";
import { invokeOnce } from "../rig/lambda.js";

const MB = 2 ** 20;

async function invokeOn(listener, memoryMb, env = {}) {
  const { url } = await forThisTest(listen(listener));
  return invokeOnce({ ES_URL: url, REAPER_LIMITS: "*=30s", ...env }, { memoryMb });
}

it.each([
  [undefined, 128],
  [128, 2],
  [256, 18],
  [512, 54],
  [MEMORY_MB, 128],
  [10_240, 256],
])("with %s MB, refuses unread an answer that announces itself as over %i MB", async (memoryMb, limitMb) => {
  const announce = (_, response) => response.writeHead(200, { "content-length": limitMb * MB + 1 }).write("{");
  expectFailure(await invokeOn(announce, memoryMb), new RegExp(`over ${limitMb} MB, and was refused.*more memory`));
});

// The benchmark of sizes covers those in between, and overload limits at each.
describe.each([
  [256, 18, { REAPER_OVERLOAD_LIMITS: "*=1s" }],
  [MEMORY_MB, 128, {}],
])("with %i MB", (memoryMb, limitMb, env) => {
  it("refuses a 1 GB answer of unknown length soon after the limit", async () => {
    const megabyte = Buffer.alloc(MB, " ");
    let sentMb = 0;
    function* flood() {
      while (++sentMb <= 1024) yield megabyte;
    }
    const result = await invokeOn((_, response) => Readable.from(flood()).pipe(response), memoryMb, env);
    expectFailure(result, new RegExp(`over ${limitMb} MB, and was refused`));
    expect(sentMb).toBeLessThan(limitMb + 72);
    expect(result.peakMb).toBeLessThan(memoryMb);
  });

  it.each(Object.entries(WORST_SHAPES))(
    "handles an answer just under the limit, again and again, within the function's memory: %s",
    async (name, shape) => {
      const { searches, listing } = listingOfSize(limitMb * MB * 0.995, shape);
      expect(listing.length / (limitMb * MB)).toBeCloseTo(0.995, 2);
      const { listener, listings } = floodedCluster(listing);
      const { metrics, peakMb } = await invokeOn(listener, memoryMb, env);
      console.log(`Peak memory for ${name}: ${Math.round(peakMb)} of ${memoryMb} MB, over ${listings()} listings`);
      expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesOverdue: searches });
      expect(listings()).toBeGreaterThan(1);
      expect(peakMb).toBeLessThan(memoryMb);
    },
  );
});
